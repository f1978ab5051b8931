#include "format_table.h"

const Format *format_find(VkFormat id)
{
    uint32_t index = FORMAT_INDEX(id);
    bool known = id != VK_FORMAT_UNDEFINED && index < COUNT_OF(format_table) && format_table[index].id == id;
    return known ? &format_table[index] : NULL;
}

_Static_assert(COUNT_OF(format_table) <= UINT8_MAX + 1, "an index is a byte");

uint8_t format_index(const Format *format)
{
    return (uint8_t)(format - format_table);
}

const Format *format_at(uint8_t index)
{
    return &format_table[index];
}
