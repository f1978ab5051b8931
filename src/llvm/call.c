/* The caller's side of the service. */
#include "codegen.h"

#include <stdlib.h>

VkResult order_run(ServiceUser *generator, const CodegenOrder *order, MachineCode *code, Reply *reply)
{
    *code = (MachineCode){0};
    if (service_call(generator, order, order->size, reply) != VK_SUCCESS) {
        reply_free(reply);
        return reply->result;
    }
    const ReplyPart *parts = reply->parts;
    *code = (MachineCode){.layout = *(CodeLayout *)parts[PART_LAYOUT].bytes,
                          .bytes = parts[PART_BYTES].bytes,
                          .assembly = parts[PART_ASSEMBLY].bytes};
    free(parts[PART_LAYOUT].bytes);
    return VK_SUCCESS;
}
