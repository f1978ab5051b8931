#pragma once

#include "pipelines/stage.h"

struct VkShaderEXT_T {
    Object object;
    CompiledStage stage;
};
