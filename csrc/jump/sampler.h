/* The inside of a reversible-jump handle. */
#ifndef FMC_JUMP_SAMPLER_H
#define FMC_JUMP_SAMPLER_H

#include "jump/chain.h"
#include "samplers/runner.h"

/* Stored components. Pages are added as they fill, so storage follows the k visited. */
typedef struct fmc_page {
    struct fmc_page *next;
    size_t rows, capacity;
    double values[];
} fmc_page;

typedef struct {
    fmc_jump_chain chain;
    /* Its own, since pages are added from the chain's thread. */
    fmc_arena arena;
    fmc_page *first_page, *last_page;
    size_t rows;
} fmc_jump_member;

struct fmc_jump {
    fmc_arena arena;
    /* Checked. The runner has the schedule. */
    fmc_jump_options options;
    fmc_runner runner;
    /* Of one component, and holding only the rows that are present. */
    fmc_model *model;
    fmc_jump_prior prior;
    /* Of those rows. */
    fmc_extent extent;
    fmc_jump_member *members;
};

/* state.c. Writes k rows of FMC_JUMP_COLUMNS. */
void fmc_jump_write_rows(const fmc_jump_chain *chain, double *rows);

#endif
