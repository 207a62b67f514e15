# A project of its own, built against the installed library.
cmake_minimum_required(VERSION 3.16)
project(fastmcmc_examples LANGUAGES C CXX)
find_package(fastmcmc 0.1 REQUIRED)

add_executable(mixture mixture.c)
target_link_libraries(mixture fastmcmc::fastmcmc)

add_executable(resume resume.cpp)
target_compile_features(resume PRIVATE cxx_std_11)
target_link_libraries(resume fastmcmc::fastmcmc_static)
