/* A slot is a hash table from objects to their data. Destroying an object leaves its entries behind: the next
 * object at that address has another serial, so it does not see them, and takes them over. */
#include "device/device.h"

enum { FIRST_CAPACITY = 16 };

typedef struct {
    const Object *object; /* NULL in a free entry; never followed */
    uint64_t serial, data;
} Entry;

struct VkPrivateDataSlot_T {
    Object object;
    Entry *entries;
    size_t capacity, count; /* a power of two, and at most half of it */
};

VkResult inlay_CreatePrivateDataSlot(VkDevice device, const VkPrivateDataSlotCreateInfo *info,
                                     const VkAllocationCallbacks *allocator, VkPrivateDataSlot *handle)
{
    VkPrivateDataSlot slot = object_create(device, allocator, sizeof *slot);
    if (!slot)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *handle = slot;
    return VK_SUCCESS;
}

void inlay_DestroyPrivateDataSlot(VkDevice device, VkPrivateDataSlot slot,
                                  const VkAllocationCallbacks *allocator)
{
    if (slot)
        object_destroy(device, NULL, slot->entries);
    object_destroy(device, allocator, slot);
}

static Object *object_of(uint64_t handle)
{
    return (Object *)(uintptr_t)handle;
}

/* The object's entry, or the free one where it belongs. */
static Entry *find_entry(Entry *entries, size_t capacity, const Object *object)
{
    size_t index = (uintptr_t)object * UINT64_C(0x9e3779b97f4a7c15) >> 32; /* Fibonacci hashing */
    while (entries[index & (capacity - 1)].object && entries[index & (capacity - 1)].object != object)
        index++;
    return &entries[index & (capacity - 1)];
}

static bool make_room(VkDevice device, VkPrivateDataSlot slot)
{
    if (slot->count < slot->capacity / 2)
        return true;
    size_t capacity = slot->capacity ? 2 * slot->capacity : FIRST_CAPACITY;
    Entry *entries = object_create(device, NULL, capacity * sizeof *entries);
    if (!entries)
        return false;
    for (size_t index = 0; index < slot->capacity; index++)
        if (slot->entries[index].object)
            *find_entry(entries, capacity, slot->entries[index].object) = slot->entries[index];
    object_destroy(device, NULL, slot->entries);
    slot->entries = entries;
    slot->capacity = capacity;
    return true;
}

VkResult inlay_SetPrivateData(VkDevice device, VkObjectType type, uint64_t handle, VkPrivateDataSlot slot,
                              uint64_t data)
{
    Object *object = object_of(handle);
    pthread_mutex_lock(&device->private_data_lock);
    bool has_room = make_room(device, slot);
    if (has_room) {
        if (!object->serial)
            object->serial = ++device->last_serial;
        Entry *entry = find_entry(slot->entries, slot->capacity, object);
        slot->count += !entry->object;
        *entry = (Entry){object, object->serial, data};
    }
    pthread_mutex_unlock(&device->private_data_lock);
    return has_room ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void inlay_GetPrivateData(VkDevice device, VkObjectType type, uint64_t handle, VkPrivateDataSlot slot,
                          uint64_t *data)
{
    const Object *object = object_of(handle);
    pthread_mutex_lock(&device->private_data_lock);
    const Entry *entry = slot->entries ? find_entry(slot->entries, slot->capacity, object) : NULL;
    *data = entry && entry->serial == object->serial ? entry->data : 0;
    pthread_mutex_unlock(&device->private_data_lock);
}
