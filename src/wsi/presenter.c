/* The life of a swapchain's images: acquired, queued, shown, reclaimed. Of those that are free, the one
 * presented longest ago is handed out. So unless a server frees them out of order, what an image held before
 * does not depend on timing. */
#include "frames.h"
#include "window_system.h"

#include <sys/mman.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096 };

typedef struct {
    Presenter *presenter;
    uint64_t frame;    /* the number of its PNG, or 0 for none */
    Timeline dequeued; /* whether the queue has passed its last present */
} PresentedImage;

struct Presenter {
    PresenterInfo info;
    const WindowSystem *system;
    ImageStore store;
    _Atomic VkResult status; /* an error lasts */
    bool retired;
    ImageOrder unacquired;
    PresentedImage images[MAX_SWAPCHAIN_IMAGES];
    alignas(16) uint8_t link[];
};

VkResult window_describe(NativeWindow window, WindowInfo *info)
{
    return window.system ? window.system->describe(&window, info) : VK_ERROR_SURFACE_LOST_KHR;
}

static bool map_store(ImageStore *store, bool shared)
{
    store->file = shared ? memfd_create("inlay-swapchain", MFD_CLOEXEC) : -1;
    if (store->file >= 0 && ftruncate(store->file, (off_t)store->size) != 0)
        return false;
    void *memory = mmap(NULL, store->size, PROT_READ | PROT_WRITE,
                        store->file >= 0 ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS, store->file, 0);
    if (memory == MAP_FAILED)
        return false;
    madvise(memory, store->size, MADV_HUGEPAGE);
    store->memory = memory;
    return true;
}

VkResult presenter_create(const PresenterInfo *info, Presenter **created)
{
    const WindowSystem *system = info->window.system;
    Presenter *presenter = host_alloc(NULL, sizeof *presenter + system->link_bytes, alignof(Presenter),
                                      VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!presenter)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    presenter->info = *info;
    presenter->system = system;
    for (uint32_t index = 0; index < MAX_SWAPCHAIN_IMAGES; index++) {
        presenter->images[index] = (PresentedImage){presenter, .dequeued = true};
        presenter->unacquired.indices[index] = index;
    }
    presenter->unacquired.count = info->image_count;

    ImageStore *store = &presenter->store;
    store->info = &presenter->info;
    store->stride = ALIGN_UP(info->image_bytes, PAGE_BYTES);
    store->size = store->stride * info->image_count;
    VkResult result = map_store(store, system->attach) ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (result == VK_SUCCESS && system->attach)
        result = system->attach(presenter->link, store);
    if (store->file >= 0)
        close(store->file);

    if (result == VK_SUCCESS)
        *created = presenter;
    else
        presenter_destroy(presenter);
    return result;
}

static VkResult wait_for_queue(PresentedImage *image, uint64_t timeout)
{
    return timeline_wait(image->presenter->info.monitor, &image->dequeued, true, timeout);
}

void presenter_destroy(Presenter *presenter)
{
    if (!presenter)
        return;
    for (uint32_t index = 0; index < presenter->info.image_count; index++)
        wait_for_queue(&presenter->images[index], UINT64_MAX);
    if (presenter->store.memory) {
        if (presenter->system->detach)
            presenter->system->detach(presenter->link);
        munmap(presenter->store.memory, presenter->store.size);
    }
    host_free(NULL, presenter);
}

uint8_t *presenter_memory(const Presenter *presenter, uint32_t index)
{
    return presenter->store.memory + index * presenter->store.stride;
}

void presenter_retire(Presenter *presenter)
{
    presenter->retired = true;
}

static VkResult note_result(Presenter *presenter, VkResult result)
{
    /* A swapchain stays lost or out of date, but not short of memory. */
    if (result < VK_SUCCESS && result != VK_ERROR_OUT_OF_HOST_MEMORY)
        atomic_store(&presenter->status, result);
    return result;
}

/* ---- Acquiring ---- */

static void take_out(ImageOrder *order, uint32_t index)
{
    uint32_t kept = 0;
    for (uint32_t place = 0; place < order->count; place++)
        if (order->indices[place] != index)
            order->indices[kept++] = order->indices[place];
    order->count = kept;
}

VkResult presenter_acquire(Presenter *presenter, uint64_t timeout, uint32_t *index)
{
    VkResult result = presenter->retired ? VK_ERROR_OUT_OF_DATE_KHR : atomic_load(&presenter->status);
    if (result != VK_SUCCESS)
        return result;

    /* With every image acquired there is nothing to wait for: no present may overlap this call. */
    ImageOrder *order = &presenter->unacquired;
    uint32_t chosen = order->indices[0];
    uint64_t start = clock_now(), deadline = start + MIN(timeout, UINT64_MAX - start);
    result = order->count ? wait_for_queue(&presenter->images[chosen], timeout) : VK_TIMEOUT;
    if (result == VK_SUCCESS && presenter->system->reclaim)
        result = presenter->system->reclaim(presenter->link, order, deadline, &chosen);
    if (result != VK_SUCCESS)
        return result == VK_TIMEOUT && !timeout ? VK_NOT_READY : note_result(presenter, result);
    take_out(order, chosen);
    *index = chosen;
    return VK_SUCCESS;
}

/* ---- Presenting ---- */

static void execute_present(Executor *executor, const void *arguments)
{
    PresentedImage *image = *(PresentedImage *const *)arguments;
    Presenter *presenter = image->presenter;
    const WindowSystem *system = presenter->system;
    uint32_t index = image - presenter->images;
    uint64_t start = span_begin();
    if (image->frame) {
        Surface pixels = presenter->info.shape;
        pixels.memory = presenter_memory(presenter, index);
        frame_write(presenter->info.settings, image->frame, &pixels);
    }
    if (system->show && !system->shows_on_caller)
        note_result(presenter, system->show(presenter->link, index));
    span_end(start, "present", NULL);
    timeline_set(executor->monitor, &image->dequeued, true);
}

bool presenter_blocks(const Presenter *presenter)
{
    return presenter->system->shows_on_caller;
}

void presenter_add_present(Presenter *presenter, uint32_t index, Submission *submission)
{
    PresentedImage *image = &presenter->images[index];
    ImageOrder *order = &presenter->unacquired;
    take_out(order, index); /* in case the application never acquired it */
    order->indices[order->count++] = index;
    image->frame = frame_count(presenter->info.settings);
    atomic_store(&image->dequeued, false);
    submission_add_call(submission, execute_present, image);
}

VkResult presenter_finish_present(Presenter *presenter, uint32_t index)
{
    if (presenter_blocks(presenter)) {
        VkResult result = wait_for_queue(&presenter->images[index], UINT64_MAX);
        if (result == VK_SUCCESS)
            result = presenter->system->show(presenter->link, index);
        if (note_result(presenter, result) < VK_SUCCESS)
            return result;
    }
    return atomic_load(&presenter->status);
}
