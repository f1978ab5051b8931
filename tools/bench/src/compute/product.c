/* C = A * B with cooperative matrices of the size that the device lists first. Scale lengthens the side. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "workloads.h"

/* As in the shader: 2x2 subgroups of 4x4 tiles. */
enum { SUBGROUPS = 4, TILES_ACROSS = 8 };

static VkCooperativeMatrixPropertiesKHR find_product(VkComponentTypeKHR factor)
{
    PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR list =
        (PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR)vkGetInstanceProcAddr(
            gpu.instance, "vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR");
    VkCooperativeMatrixPropertiesKHR products[256];
    uint32_t count = COUNT(products);
    for (uint32_t i = 0; i < count; i++)
        products[i] =
            (VkCooperativeMatrixPropertiesKHR){.sType = VK_STRUCTURE_TYPE_COOPERATIVE_MATRIX_PROPERTIES_KHR};
    VK(list(gpu.physical, &count, products));
    for (const VkCooperativeMatrixPropertiesKHR *p = products; p < products + count; p++)
        if (p->scope == VK_SCOPE_SUBGROUP_KHR && p->AType == factor && p->BType == factor &&
            p->CType == VK_COMPONENT_TYPE_FLOAT32_KHR && p->ResultType == VK_COMPONENT_TYPE_FLOAT32_KHR)
            return *p;
    unsupported("a cooperative-matrix product of these types");
}

/* Multiples of 1/64, so that single precision holds every sum exactly and half precision does not. */
static Buffer random_matrix(size_t side, bool halves, Random *random)
{
    Buffer buffer = buffer_create(side * side * (halves ? 2 : 4), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    for (size_t i = 0; i < side * side; i++) {
        float value = (float)(random_bits(random) % 129) / 64 - 1;
        if (halves)
            ((uint16_t *)buffer.data)[i] = half_from_float(value);
        else
            ((float *)buffer.data)[i] = value;
    }
    return buffer;
}

/* The caller frees the result. */
static double *times_vector(const Buffer *matrix, bool halves, const double *vector, size_t side)
{
    double *result = allocate(side, sizeof *result);
    for (size_t i = 0; i < side * side; i++)
        result[i / side] += vector[i % side] * (halves ? half_to_float(((const uint16_t *)matrix->data)[i])
                                                       : ((const float *)matrix->data)[i]);
    return result;
}

/* C v = A (B v) for a random v without zeros, which a wrong element of C would break. Doubles hold both
 * sides exactly. */
static void check(const Buffer *a, const Buffer *b, const Buffer *c, bool halves, size_t side)
{
    Random random = {3};
    double *v = allocate(side, sizeof *v);
    for (size_t i = 0; i < side; i++)
        v[i] = 1 + random_bits(&random) % 4096;
    double *bv = times_vector(b, halves, v, side), *abv = times_vector(a, halves, bv, side);
    double *cv = times_vector(c, false, v, side);
    for (size_t row = 0; row < side; row++)
        expect_near("weighted sum of row", row, cv[row], abv[row], 0);
    free(v);
    free(bv);
    free(abv);
    free(cv);
}

static void run_product(bool halves)
{
    VkCooperativeMatrixPropertiesKHR tile =
        find_product(halves ? VK_COMPONENT_TYPE_FLOAT16_KHR : VK_COMPONENT_TYPE_FLOAT32_KHR);
    uint32_t side = scaled_side(1024, 3, 256);
    uint32_t width = TILES_ACROSS * tile.NSize, height = TILES_ACROSS * tile.MSize;
    if (side % width || side % height || side % tile.KSize)
        unsupported("a size of cooperative matrix that divides the problem");
    Random random = {8};
    Buffer a = random_matrix(side, halves, &random);
    Buffer b = random_matrix(side, halves, &random);
    Buffer c = buffer_create((size_t)side * side * sizeof(float), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Binding bindings[] = {bind_storage(&a), bind_storage(&b), bind_storage(&c)};
    uint32_t constants[] = {SUBGROUPS * gpu.subgroup_size, tile.MSize, tile.NSize, tile.KSize};
    Kernel kernel =
        kernel_specialise(spirv_load_variant("sweep_product.comp", !halves),
                          layout_create(VK_SHADER_STAGE_COMPUTE_BIT, bindings, COUNT(bindings), sizeof side),
                          constants, COUNT(constants));

    VkCommandBuffer commands = job_begin();
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), &side);
    vkCmdDispatch(commands, side / width, side / height, 1);
    job_measure_compute(commands, &c);

    check(&a, &b, &c, halves, side);
    report_bytes(c.data, c.size);
    report_work(0, 2.0 * side * side * side);
}

void run_product_f16(void)
{
    run_product(true);
}

void run_product_f32(void)
{
    run_product(false);
}
