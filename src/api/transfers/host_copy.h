#pragma once

/* Fills in the lists of layouts in a chain of the physical device's properties. */
void host_copy_layouts_fill(void *chain);
