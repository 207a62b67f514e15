#include "model/settings.h"

#include <string.h>

#include "model/model.h"

size_t fmc_setting_count(const fmc_builder *builder, const char *name) {
    for (size_t i = 0; i < builder->options.setting_count; i++)
        if (!strcmp(builder->options.settings[i].name, name))
            return builder->options.settings[i].count;
    return 0;
}

bool fmc_read_rows(fmc_builder *builder, const char *name, fmc_domain domain, size_t width,
                   double *values) {
    size_t all = builder->model->k * width;
    size_t count = fmc_setting_count(builder, name) > width ? all : width;
    if (!fmc_read_setting(builder, name, domain, count, values)) return false;
    for (size_t i = width; i < all; i++) {
        if (i >= count) values[i] = values[i - width];
        builder->model->symmetric &= values[i] == values[i - width];
    }
    return true;
}
