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
    Present present; /* its last */
    uint64_t serial; /* of that among the presenter's, from 1 */
    uint64_t frame;  /* the number of its PNG, or 0 for none */
} PresentedImage;

struct Presenter {
    PresenterInfo info;
    const WindowSystem *system;
    ImageStore store;
    _Atomic VkResult status; /* an error lasts */
    bool retired;
    bool resized; /* the window, which is yet to become an error */
    uint64_t submitted;
    Timeline dequeued; /* the serial of the last present that a queue has passed */
    Timeline shown_id; /* of the last that had one and went to the window system */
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
        presenter->images[index] = (PresentedImage){presenter};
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

static VkResult wait_for_queue(const Presenter *presenter, uint64_t serial, uint64_t timeout)
{
    return timeline_wait(presenter->info.monitor, &presenter->dequeued, serial, timeout);
}

void presenter_destroy(Presenter *presenter)
{
    if (!presenter)
        return;
    wait_for_queue(presenter, presenter->submitted, UINT64_MAX);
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
    if (result < VK_SUCCESS && result != VK_ERROR_OUT_OF_HOST_MEMORY) {
        atomic_store(&presenter->status, result);
        monitor_notify(presenter->info.monitor);
    }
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

/* Programs that acquire several images in a row expect all or none. So while they hold one, a resized window
 * is only suboptimal, and the next present fails. */
static VkResult judge_extent(Presenter *presenter, VkResult reclaimed)
{
    presenter->resized |= reclaimed == VK_ERROR_OUT_OF_DATE_KHR;
    if (!presenter->resized || (reclaimed != VK_SUCCESS && reclaimed != VK_ERROR_OUT_OF_DATE_KHR))
        return reclaimed;
    bool holds_none = presenter->unacquired.count == presenter->info.image_count;
    return holds_none ? VK_ERROR_OUT_OF_DATE_KHR : VK_SUBOPTIMAL_KHR;
}

VkResult presenter_acquire(Presenter *presenter, uint64_t timeout, uint32_t *index)
{
    VkResult result = monitor_status(presenter->info.monitor);
    if (result == VK_SUCCESS)
        result = presenter->retired ? VK_ERROR_OUT_OF_DATE_KHR : atomic_load(&presenter->status);
    if (result != VK_SUCCESS)
        return result;

    /* With every image acquired there is nothing to wait for: no present may overlap this call. */
    ImageOrder *order = &presenter->unacquired;
    uint32_t chosen = order->indices[0];
    uint64_t deadline = deadline_after(timeout);
    result = order->count ? wait_for_queue(presenter, presenter->images[chosen].serial, timeout) : VK_TIMEOUT;
    if (result == VK_SUCCESS && presenter->system->reclaim)
        result =
            judge_extent(presenter, presenter->system->reclaim(presenter->link, order, deadline, &chosen));
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result == VK_TIMEOUT && !timeout ? VK_NOT_READY : note_result(presenter, result);
    take_out(order, chosen);
    *index = chosen;
    return result;
}

/* It was free when it was acquired, so it goes to the front. */
void presenter_release(Presenter *presenter, uint32_t index)
{
    ImageOrder *order = &presenter->unacquired;
    take_out(order, index);
    memmove(order->indices + 1, order->indices, order->count++ * sizeof *order->indices);
    order->indices[0] = index;
}

/* ---- Presenting ---- */

static VkResult show(Presenter *presenter, const Present *present)
{
    const WindowSystem *system = presenter->system;
    VkResult result =
        system->show ? note_result(presenter, system->show(presenter->link, present)) : VK_SUCCESS;
    if (result == VK_SUCCESS && present->id)
        timeline_set(presenter->info.monitor, &presenter->shown_id, present->id);
    return result;
}

static void execute_present(Executor *executor, const void *arguments)
{
    const PresentedImage *image = *(PresentedImage *const *)arguments;
    Presenter *presenter = image->presenter;
    uint64_t start = span_begin();
    if (image->frame) {
        Surface pixels = presenter->info.shape;
        pixels.memory = presenter_memory(presenter, image->present.index);
        frame_write(presenter->info.settings, image->frame, &pixels);
    }
    if (!presenter_blocks(presenter))
        show(presenter, &image->present);
    span_end(start, "present", NULL);
    timeline_set(executor->monitor, &presenter->dequeued, atomic_load(&presenter->dequeued) + 1);
}

bool presenter_blocks(const Presenter *presenter)
{
    return presenter->system->shows_on_caller;
}

void presenter_set_mode(Presenter *presenter, VkPresentModeKHR mode)
{
    presenter->info.mode = mode;
}

static VkRect2D rectangle_between(int64_t left, int64_t top, int64_t right, int64_t bottom)
{
    return (VkRect2D){{(int32_t)left, (int32_t)top},
                      {(uint32_t)MAX(right - left, 0), (uint32_t)MAX(bottom - top, 0)}};
}

static int64_t right_of(VkRect2D rectangle)
{
    return (int64_t)rectangle.offset.x + rectangle.extent.width;
}

static int64_t bottom_of(VkRect2D rectangle)
{
    return (int64_t)rectangle.offset.y + rectangle.extent.height;
}

/* Once there is no room, the last rectangle grows. */
static void add_damage(Present *present, const Surface *shape, VkRect2D given)
{
    VkRect2D added =
        rectangle_between(MAX(given.offset.x, 0), MAX(given.offset.y, 0), MIN(right_of(given), shape->width),
                          MIN(bottom_of(given), shape->height));
    if (!added.extent.width || !added.extent.height)
        return;
    if (present->damage_count == MAX_DAMAGE_RECTANGLES) {
        VkRect2D last = present->damage[--present->damage_count];
        added =
            rectangle_between(MIN(last.offset.x, added.offset.x), MIN(last.offset.y, added.offset.y),
                              MAX(right_of(last), right_of(added)), MAX(bottom_of(last), bottom_of(added)));
    }
    present->damage[present->damage_count++] = added;
}

static void describe_present(const Presenter *presenter, const PresentRequest *request, Present *present)
{
    const Surface *shape = &presenter->info.shape;
    const VkPresentRegionKHR *damage = request->damage;
    *present = (Present){.index = request->index, .id = request->id, .mode = presenter->info.mode};
    /* The window has nothing to keep before the first present, or once a newer swapchain draws to it. */
    if (!damage || !damage->rectangleCount || !damage->pRectangles || !presenter->submitted ||
        presenter->retired) {
        add_damage(present, shape, (VkRect2D){.extent = {shape->width, shape->height}});
        return;
    }
    for (uint32_t index = 0; index < damage->rectangleCount; index++)
        add_damage(present, shape,
                   (VkRect2D){damage->pRectangles[index].offset, damage->pRectangles[index].extent});
}

void presenter_add_present(Presenter *presenter, const PresentRequest *request, Submission *submission)
{
    PresentedImage *image = &presenter->images[request->index];
    ImageOrder *order = &presenter->unacquired;
    take_out(order, request->index); /* in case the application never acquired it */
    order->indices[order->count++] = request->index;
    describe_present(presenter, request, &image->present);
    image->frame = frame_count(presenter->info.settings);
    /* The one before may be on another queue. */
    submission_add_wait(submission, (TimelinePoint){&presenter->dequeued, presenter->submitted});
    image->serial = ++presenter->submitted;
    submission_add_call(submission, execute_present, image);
}

VkResult presenter_finish_present(Presenter *presenter, uint32_t index)
{
    if (presenter->resized && atomic_load(&presenter->status) == VK_SUCCESS)
        note_result(presenter, VK_ERROR_OUT_OF_DATE_KHR);
    if (presenter_blocks(presenter)) {
        const PresentedImage *image = &presenter->images[index];
        VkResult result = wait_for_queue(presenter, image->serial, UINT64_MAX);
        if (result == VK_SUCCESS)
            result = show(presenter, &image->present);
        if (result < VK_SUCCESS)
            return result;
    }
    return atomic_load(&presenter->status);
}

/* ---- Waiting for a present ---- */

typedef struct {
    const Presenter *presenter;
    uint64_t id;
} PresentWait;

static bool is_shown_or_failed(const void *context)
{
    const PresentWait *wait = context;
    return atomic_load(&wait->presenter->shown_id) >= wait->id ||
           atomic_load(&wait->presenter->status) != VK_SUCCESS;
}

VkResult presenter_wait(Presenter *presenter, uint64_t id, uint64_t timeout)
{
    uint64_t deadline = deadline_after(timeout);
    VkResult result =
        monitor_wait(presenter->info.monitor, is_shown_or_failed, &(PresentWait){presenter, id}, timeout);
    if (result != VK_SUCCESS)
        return result;
    if (atomic_load(&presenter->shown_id) < id)
        return atomic_load(&presenter->status);
    if (!presenter->system->confirm)
        return VK_SUCCESS;
    return note_result(presenter, presenter->system->confirm(presenter->link, id, deadline));
}
