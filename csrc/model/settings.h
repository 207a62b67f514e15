/* Settings that hold an array for each component. */
#ifndef FMC_SETTINGS_H
#define FMC_SETTINGS_H

#include "model/builder.h"

/* How many values a setting has; zero if it was not given. */
size_t fmc_setting_count(const fmc_builder *builder, const char *name);

/* Overwrites values[k][width] with a setting of 1, `width` or k times `width` values, if it was
 * given and is valid, and tells whether it was. The model is asymmetric if its rows differ. */
bool fmc_read_rows(fmc_builder *builder, const char *name, fmc_domain domain, size_t width,
                   double *values);

#endif
