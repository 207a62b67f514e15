/* The build lists the files of families/ and structures/ in the two .inc files. */
#include "model/model.h"

#define FMC_ENTRY(file) FMC_DECLARE_TARGETS(fmc_family_ops, fmc_family_##file);
#include "families.inc"
#undef FMC_ENTRY

#define FMC_ENTRY(file) extern const fmc_structure_ops fmc_structure_##file;
#include "structures.inc"
#undef FMC_ENTRY

const fmc_family_ops *fmc_find_family(fmc_builder *builder, const char *name) {
#define FMC_ENTRY(file) FMC_DISPATCH(fmc_family_##file, builder->model->level),
    const fmc_family_ops *all[] = {
#include "families.inc"
    };
#undef FMC_ENTRY
    const char *names[sizeof all / sizeof *all + 1] = {0};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) names[i] = all[i]->name;
    return all[fmc_choose(builder, "family", name ? name : "normal", names)];
}

const fmc_structure_ops *fmc_find_structure(fmc_builder *builder, const char *name) {
#define FMC_ENTRY(file) &fmc_structure_##file,
    const fmc_structure_ops *all[] = {
#include "structures.inc"
    };
#undef FMC_ENTRY
    const char *names[sizeof all / sizeof *all + 1] = {0};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) names[i] = all[i]->name;
    return all[fmc_choose(builder, "structure", name ? name : "mixture", names)];
}
