/* Draws d3d11.hlsl through DXVK: a compute pass, a shadow map, an HDR pass and tone mapping into a swapchain.
 * Reads ENTRY.dxbc from the current folder, prints its timings and writes frame.ppm. */
#define COBJMACROS
#define INITGUID
#include <d3d11.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* These spare the root SDL's development packages. */
bool SDL_Init(uint32_t flags);
void *SDL_CreateWindow(const char *title, int width, int height, uint64_t flags);
#define SDL_INIT_VIDEO 0x20
#define SDL_WINDOW_VULKAN 0x10000000

enum { WIDTH = 1280, HEIGHT = 720, SHADOW = 1024, INSTANCES = 256, RINGS = 12, SEGMENTS = 24 };
enum { INDICES = RINGS * SEGMENTS * 6, WARM_UP = 10, FRAMES = 30 };

#define CHECK(call) check(call, #call)
#define CREATE(what, ...) CHECK(ID3D11Device_Create##what(device, __VA_ARGS__))
#define DO(what, ...) context->lpVtbl->what(context, __VA_ARGS__)

static ID3D11Device *device;
static ID3D11DeviceContext *context;
static IDXGISwapChain *swapchain;
static ID3D11Resource *back_buffer, *staging;
static ID3D11Buffer *constants;
static ID3D11InputLayout *layout;
static ID3D11ComputeShader *cs_place;
static ID3D11VertexShader *vs_shadow, *vs_scene, *vs_screen;
static ID3D11PixelShader *ps_scene, *ps_screen;
static ID3D11UnorderedAccessView *places_out;
static ID3D11ShaderResourceView *places, *albedo, *shadow_map, *scene;
static ID3D11RenderTargetView *scene_target, *screen_target;
static ID3D11DepthStencilView *shadow_target, *depth_target;

static void check(HRESULT result, const char *call)
{
    if (FAILED(result)) {
        fprintf(stderr, "%s failed with %#x\n", call, (unsigned)result);
        exit(1);
    }
}

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

static char code[1 << 16];

static size_t load(const char *path)
{
    FILE *file = fopen(path, "rb");
    check(file ? S_OK : E_FAIL, path);
    size_t size = fread(code, 1, sizeof code, file);
    fclose(file);
    return size;
}

static ID3D11Buffer *buffer(UINT size, UINT bind, const void *contents)
{
    D3D11_BUFFER_DESC desc = {.ByteWidth = size, .BindFlags = bind};
    D3D11_SUBRESOURCE_DATA data = {.pSysMem = contents};
    ID3D11Buffer *result;
    CREATE(Buffer, &desc, contents ? &data : NULL, &result);
    return result;
}

/* A texture that is bound to nothing is for reading back. */
static ID3D11Resource *texture(UINT width, UINT height, UINT levels, DXGI_FORMAT format, UINT bind)
{
    D3D11_TEXTURE2D_DESC desc = {width,
                                 height,
                                 levels,
                                 1,
                                 format,
                                 {1, 0},
                                 .Usage = bind ? D3D11_USAGE_DEFAULT : D3D11_USAGE_STAGING,
                                 .BindFlags = bind,
                                 .CPUAccessFlags = bind ? 0 : D3D11_CPU_ACCESS_READ,
                                 .MiscFlags = levels > 1 ? D3D11_RESOURCE_MISC_GENERATE_MIPS : 0};
    ID3D11Texture2D *result;
    CREATE(Texture2D, &desc, NULL, &result);
    return (ID3D11Resource *)result;
}

static void create_device(void)
{
    void *window =
        SDL_Init(SDL_INIT_VIDEO) ? SDL_CreateWindow("d3d11", WIDTH, HEIGHT, SDL_WINDOW_VULKAN) : NULL;
    check(window ? S_OK : E_FAIL, "SDL_CreateWindow");
    DXGI_SWAP_CHAIN_DESC desc = {.BufferDesc = {WIDTH, HEIGHT, .Format = DXGI_FORMAT_R8G8B8A8_UNORM},
                                 .SampleDesc = {1, 0},
                                 .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
                                 .BufferCount = 2,
                                 .OutputWindow = window,
                                 .Windowed = TRUE,
                                 .SwapEffect = DXGI_SWAP_EFFECT_FLIP_DISCARD};
    D3D_FEATURE_LEVEL level = D3D_FEATURE_LEVEL_11_0;
    CHECK(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, &level, 1, D3D11_SDK_VERSION,
                                        &desc, &swapchain, &device, NULL, &context));
    CHECK(IDXGISwapChain_GetBuffer(swapchain, 0, &IID_ID3D11Resource, (void **)&back_buffer));
}

static void create_shaders(void)
{
    const D3D11_INPUT_ELEMENT_DESC elements[] = {{"POSITION", 0, DXGI_FORMAT_R32G32B32_FLOAT, 0, 0},
                                                 {"TEXCOORD", 0, DXGI_FORMAT_R32G32_FLOAT, 0, 12}};
    CREATE(ComputeShader, code, load("cs_place.dxbc"), NULL, &cs_place);
    CREATE(VertexShader, code, load("vs_shadow.dxbc"), NULL, &vs_shadow);
    CREATE(VertexShader, code, load("vs_scene.dxbc"), NULL, &vs_scene);
    CREATE(VertexShader, code, load("vs_screen.dxbc"), NULL, &vs_screen);
    CREATE(PixelShader, code, load("ps_scene.dxbc"), NULL, &ps_scene);
    CREATE(PixelShader, code, load("ps_screen.dxbc"), NULL, &ps_screen);
    CREATE(InputLayout, elements, 2, code, load("vs_scene.dxbc"), &layout);
}

static void create_buffers(void)
{
    static struct {
        float x, y, z, u, v;
    } vertices[RINGS + 1][SEGMENTS + 1];
    static uint16_t indices[INDICES];
    for (int ring = 0, count = 0; ring <= RINGS; ring++) {
        for (int segment = 0; segment <= SEGMENTS; segment++) {
            float u = (float)segment / SEGMENTS, v = (float)ring / RINGS, radius = sinf(v * M_PI);
            vertices[ring][segment] = (typeof(**vertices)){radius * cosf(u * 2 * M_PI), cosf(v * M_PI),
                                                           radius * sinf(u * 2 * M_PI), u * 2, v};
            static const int corners[] = {0, 1, SEGMENTS + 1, 1, SEGMENTS + 2, SEGMENTS + 1};
            for (int i = 0; i < 6 && ring < RINGS && segment < SEGMENTS; i++)
                indices[count++] = ring * (SEGMENTS + 1) + segment + corners[i];
        }
    }
    ID3D11Buffer *vertex_buffer = buffer(sizeof vertices, D3D11_BIND_VERTEX_BUFFER, vertices);
    DO(IASetVertexBuffers, 0, 1, &vertex_buffer, &(UINT){sizeof **vertices}, &(UINT){0});
    DO(IASetIndexBuffer, buffer(sizeof indices, D3D11_BIND_INDEX_BUFFER, indices), DXGI_FORMAT_R16_UINT, 0);
    DO(IASetPrimitiveTopology, D3D11_PRIMITIVE_TOPOLOGY_TRIANGLELIST);

    constants = buffer(16, D3D11_BIND_CONSTANT_BUFFER, NULL);
    DO(CSSetConstantBuffers, 0, 1, &constants);

    void *list = buffer(INSTANCES * 16, D3D11_BIND_UNORDERED_ACCESS | D3D11_BIND_SHADER_RESOURCE, NULL);
    D3D11_UNORDERED_ACCESS_VIEW_DESC write = {DXGI_FORMAT_R32G32B32A32_FLOAT, D3D11_UAV_DIMENSION_BUFFER,
                                              .Buffer.NumElements = INSTANCES};
    D3D11_SHADER_RESOURCE_VIEW_DESC read = {write.Format, D3D11_SRV_DIMENSION_BUFFER,
                                            .Buffer.NumElements = INSTANCES};
    CREATE(UnorderedAccessView, list, &write, &places_out);
    CREATE(ShaderResourceView, list, &read, &places);
}

static void create_textures(void)
{
    const UINT both = D3D11_BIND_RENDER_TARGET | D3D11_BIND_SHADER_RESOURCE;
    static uint32_t texels[512][512];
    for (int y = 0; y < 512; y++)
        for (int x = 0; x < 512; x++)
            texels[y][x] = 0xff000000 | 0x010101 * ((x ^ y) & 64 ? 255 - ((x ^ y) & 63) : 90 + (x * y & 31));
    ID3D11Resource *image = texture(512, 512, 10, DXGI_FORMAT_R8G8B8A8_UNORM_SRGB, both);
    DO(UpdateSubresource, image, 0, NULL, texels, sizeof *texels, 0);
    CREATE(ShaderResourceView, image, NULL, &albedo);
    DO(GenerateMips, albedo);

    image = texture(SHADOW, SHADOW, 1, DXGI_FORMAT_R32_TYPELESS,
                    D3D11_BIND_DEPTH_STENCIL | D3D11_BIND_SHADER_RESOURCE);
    D3D11_DEPTH_STENCIL_VIEW_DESC write = {DXGI_FORMAT_D32_FLOAT, D3D11_DSV_DIMENSION_TEXTURE2D};
    D3D11_SHADER_RESOURCE_VIEW_DESC read = {DXGI_FORMAT_R32_FLOAT, D3D11_SRV_DIMENSION_TEXTURE2D,
                                            .Texture2D.MipLevels = 1};
    CREATE(DepthStencilView, image, &write, &shadow_target);
    CREATE(ShaderResourceView, image, &read, &shadow_map);

    image = texture(WIDTH, HEIGHT, 1, DXGI_FORMAT_R16G16B16A16_FLOAT, both);
    CREATE(RenderTargetView, image, NULL, &scene_target);
    CREATE(ShaderResourceView, image, NULL, &scene);
    image = texture(WIDTH, HEIGHT, 1, DXGI_FORMAT_D24_UNORM_S8_UINT, D3D11_BIND_DEPTH_STENCIL);
    CREATE(DepthStencilView, image, NULL, &depth_target);
    CREATE(RenderTargetView, back_buffer, NULL, &screen_target);
    staging = texture(WIDTH, HEIGHT, 1, DXGI_FORMAT_R8G8B8A8_UNORM, 0);

    const D3D11_TEXTURE_ADDRESS_MODE wrap = D3D11_TEXTURE_ADDRESS_WRAP, border = D3D11_TEXTURE_ADDRESS_BORDER;
    const D3D11_SAMPLER_DESC descs[] = {
        {D3D11_FILTER_ANISOTROPIC, wrap, wrap, wrap, .MaxAnisotropy = 8, .MaxLOD = D3D11_FLOAT32_MAX},
        {D3D11_FILTER_COMPARISON_MIN_MAG_LINEAR_MIP_POINT, border, border, border,
         .ComparisonFunc = D3D11_COMPARISON_LESS_EQUAL, .BorderColor = {1, 1, 1, 1}}};
    ID3D11SamplerState *samplers[2];
    for (int i = 0; i < 2; i++)
        CREATE(SamplerState, &descs[i], &samplers[i]);
    DO(PSSetSamplers, 0, 2, samplers);
}

static void begin_pass(ID3D11RenderTargetView *colour, ID3D11DepthStencilView *depth, int width, int height)
{
    DO(PSSetShaderResources, 1, 3, (ID3D11ShaderResourceView *[3]){0});
    DO(OMSetRenderTargets, 1, &colour, depth);
    DO(RSSetViewports, 1, &(D3D11_VIEWPORT){0, 0, width, height, 0, 1});
    if (depth)
        DO(ClearDepthStencilView, depth, D3D11_CLEAR_DEPTH | D3D11_CLEAR_STENCIL, 1, 0);
}

static void draw(int frame)
{
    DO(UpdateSubresource, (ID3D11Resource *)constants, 0, NULL, (float[4]){frame * 0.05f}, 0, 0);
    DO(VSSetShaderResources, 0, 1, &(ID3D11ShaderResourceView *){0});
    DO(CSSetUnorderedAccessViews, 0, 1, &places_out, NULL);
    DO(CSSetShader, cs_place, NULL, 0);
    DO(Dispatch, INSTANCES / 64, 1, 1);
    DO(CSSetUnorderedAccessViews, 0, 1, &(ID3D11UnorderedAccessView *){0}, NULL);
    DO(VSSetShaderResources, 0, 1, &places);

    begin_pass(NULL, shadow_target, SHADOW, SHADOW);
    DO(IASetInputLayout, layout);
    DO(VSSetShader, vs_shadow, NULL, 0);
    DO(PSSetShader, NULL, NULL, 0);
    DO(DrawIndexedInstanced, INDICES, INSTANCES, 0, 0, 0);

    begin_pass(scene_target, depth_target, WIDTH, HEIGHT);
    DO(ClearRenderTargetView, scene_target, (float[]){0.2f, 0.5f, 1.2f, 1});
    DO(PSSetShaderResources, 1, 2, (ID3D11ShaderResourceView *[]){albedo, shadow_map});
    DO(VSSetShader, vs_scene, NULL, 0);
    DO(PSSetShader, ps_scene, NULL, 0);
    DO(DrawIndexedInstanced, INDICES, INSTANCES, 0, 0, 0);

    begin_pass(screen_target, NULL, WIDTH, HEIGHT);
    DO(IASetInputLayout, NULL);
    DO(PSSetShaderResources, 3, 1, &scene);
    DO(VSSetShader, vs_screen, NULL, 0);
    DO(PSSetShader, ps_screen, NULL, 0);
    DO(Draw, 3, 0);
}

/* Draws and presents frames count - 1 to 0, and waits for the pixels of the last. */
static D3D11_MAPPED_SUBRESOURCE draw_frames(int count)
{
    while (count--) {
        draw(count);
        if (!count)
            DO(CopyResource, staging, back_buffer);
        CHECK(IDXGISwapChain_Present(swapchain, 0, 0));
    }
    D3D11_MAPPED_SUBRESOURCE map;
    CHECK(DO(Map, staging, 0, D3D11_MAP_READ, 0, &map));
    return map;
}

int main(void)
{
    double start = seconds(CLOCK_MONOTONIC);
    create_device();
    create_shaders();
    create_buffers();
    create_textures();
    draw_frames(1);
    DO(Unmap, staging, 0);
    printf("first_s=%.2f first_cpu_s=%.2f\n", seconds(CLOCK_MONOTONIC) - start,
           seconds(CLOCK_PROCESS_CPUTIME_ID));
    draw_frames(WARM_UP);
    DO(Unmap, staging, 0);

    start = seconds(CLOCK_MONOTONIC);
    double start_cpu = seconds(CLOCK_PROCESS_CPUTIME_ID);
    D3D11_MAPPED_SUBRESOURCE map = draw_frames(FRAMES);
    printf("frame_ms=%.2f frame_cpu_ms=%.2f\n", (seconds(CLOCK_MONOTONIC) - start) * 1000 / FRAMES,
           (seconds(CLOCK_PROCESS_CPUTIME_ID) - start_cpu) * 1000 / FRAMES);

    FILE *file = fopen("frame.ppm", "wb");
    check(file ? S_OK : E_FAIL, "frame.ppm");
    fprintf(file, "P6\n%d %d\n255\n", WIDTH, HEIGHT);
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            fwrite((char *)map.pData + y * map.RowPitch + x * 4, 3, 1, file);
    fflush(NULL);
    _Exit(0); /* DXVK's threads are still running, so its static destructors must not. */
}
