#include "compressed.h"

#include <stdlib.h>

/* Not a thread-local variable: the dynamic linker ends the process if it cannot allocate one. */
static pthread_key_t cache_key;
static bool has_cache_key;

__attribute__((constructor)) static void create_cache_key(void)
{
    has_cache_key = pthread_key_create(&cache_key, free) == 0;
}

__attribute__((destructor)) static void delete_cache_key(void)
{
    if (has_cache_key)
        pthread_key_delete(cache_key);
}

TileCache *tile_cache(void)
{
    TileCache *cache = has_cache_key ? pthread_getspecific(cache_key) : NULL;
    if (LIKELY(cache) || !has_cache_key)
        return cache;
    cache = calloc(1, sizeof *cache);
    if (cache && pthread_setspecific(cache_key, cache) == 0)
        return cache;
    free(cache);
    return NULL;
}

void decode_tile(const Format *format, Block block, uint32_t x, uint32_t y, Tile *tile)
{
    switch (format->packing) {
    case PACKING_BC6H: decode_bc6h(format, block, tile); break;
    case PACKING_BC7: decode_bc7(block, tile); break;
    case PACKING_ASTC: decode_astc(format, block, x, y, tile); break;
    default: decode_etc(format, block, tile);
    }
}
