/* The build lists the files of families/ and structures/ in the two .inc files. */
#include <string.h>

#include "model/model.h"

#define FMC_ENTRY(file) FMC_DECLARE_TARGETS(fmc_family_ops, fmc_family_##file);
#include "families.inc"
#undef FMC_ENTRY

#define FMC_ENTRY(file) extern const fmc_structure_ops fmc_structure_##file;
#include "structures.inc"
#undef FMC_ENTRY

fmc_status fmc_find_family(const char *name, fmc_level level, const fmc_family_ops **ops,
                           fmc_error *error) {
#define FMC_ENTRY(file) FMC_DISPATCH(fmc_family_##file, level),
    const fmc_family_ops *all[] = {
#include "families.inc"
    };
#undef FMC_ENTRY
    char known[300] = "";
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        *ops = all[i];
        if (!strcmp(all[i]->name, name)) return FMC_OK;
        fmc_list_name(known, sizeof known, all[i]->name);
    }
    return FMC_FAIL(error, FMC_BAD_ARGUMENT, "family must be one of %s; got \"%.40s\"", known,
                    name);
}

fmc_status fmc_find_structure(const char *name, const fmc_structure_ops **ops, fmc_error *error) {
#define FMC_ENTRY(file) &fmc_structure_##file,
    const fmc_structure_ops *all[] = {
#include "structures.inc"
    };
#undef FMC_ENTRY
    char known[100] = "";
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        *ops = all[i];
        if (!strcmp(all[i]->name, name)) return FMC_OK;
        fmc_list_name(known, sizeof known, all[i]->name);
    }
    return FMC_FAIL(error, FMC_BAD_ARGUMENT, "structure must be one of %s; got \"%.40s\"", known,
                    name);
}
