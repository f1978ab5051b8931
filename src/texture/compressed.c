#include "compressed.h"

TileCache *tile_cache(void)
{
    static _Thread_local TileCache cache;
    return &cache;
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
