/* Functions and calls. A function is generated at its first call, and takes on the limits of that place. */
#include "generator.h"

/* SPIR-V forbids declaring these twice. */
static uint32_t unique_type(SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    uint32_t first_word = (count + 2) << SpvWordCountShift | opcode;
    for (uint32_t at = 0; at < g.globals.count; at += g.globals.words[at] >> SpvWordCountShift) {
        const uint32_t *old = &g.globals.words[at];
        if (old[0] == first_word && (!count || !memcmp(old + 2, operands, count * sizeof *operands)))
            return old[1];
    }
    uint32_t id = new_id();
    append(&g.globals, LIST(first_word, id));
    append(&g.globals, operands, count);
    return id;
}

static uint32_t result_type_id(const Function *function)
{
    return function->result ? function->result->id : unique_type(SpvOpTypeVoid, NULL, 0);
}

void begin_function(Function *function, Value *parameters)
{
    uint32_t count = function->parameter_count, signature[MAX_PARAMETERS + 1] = {result_type_id(function)};
    for (uint32_t i = 0; i < count; i++)
        signature[i + 1] = function->parameters[i]->id;
    uint32_t type = unique_type(SpvOpTypeFunction, signature, count + 1);
    g.function = function;
    function->id = new_id();
    PUT(&function->head, SpvOpFunction, signature[0], function->id, SpvFunctionControlMaskNone, type);
    for (uint32_t i = 0; i < count; i++) {
        parameters[i] = (Value){.id = new_id(), .type = function->parameters[i]};
        PUT(&function->head, SpvOpFunctionParameter, signature[i + 1], parameters[i].id);
    }
    function->block = new_id();
    PUT(&function->head, SpvOpLabel, function->block);
}

void leave_function(void)
{
    Function *function = g.function;
    if (function->is_main)
        write_result();
    if (function->result)
        DO(SpvOpReturnValue, some_value(function->result, 1).id);
    else
        put(&function->body, SpvOpReturn, NULL, 0);
    function->block = 0;
}

void end_function(void)
{
    Function *function = g.function;
    if (function->block) {
        observe_variables();
        leave_function();
    }
    append(&g.functions, function->head.words, function->head.count);
    append(&g.functions, function->body.words, function->body.count);
    put(&g.functions, SpvOpFunctionEnd, NULL, 0);
    free(function->head.words);
    free(function->body.words);
}

static bool is_local_pointer(const Type *type)
{
    return type->kind == POINTER && type->storage == SpvStorageClassFunction;
}

static void choose_signature(Function *function, Value *arguments)
{
    uint32_t count = 0;
    function->result = chance(70) ? some_type() : NULL;
    while (count < MAX_PARAMETERS - 2 && chance(60))
        arguments[count++] = some_value(some_type(), 0);
    if (chance(40))
        arguments[count++] = some_local_variable();
    const Known *known = g.function->known;
    while (known && known->value.type->kind != POINTER)
        known = known->previous;
    if (known && chance(60))
        arguments[count++] = known->value;
    function->parameter_count = count;
    for (uint32_t i = 0; i < count; i++)
        function->parameters[i] = arguments[i].type;
}

static const Function *new_function(Place place, Value *arguments)
{
    Function *caller = g.function, *function = temporary(sizeof *function);
    function->place = (Place){
        .depth = place.depth + 1,
        .may_return = true,
        .is_uniform = place.is_uniform,
        .is_exchanging = place.is_exchanging,
    };
    choose_signature(function, arguments);
    Value parameters[MAX_PARAMETERS];
    uint32_t count = function->parameter_count;
    begin_function(function, parameters);
    for (uint32_t i = 0; i < count; i++) {
        if (is_local_pointer(parameters[i].type))
            function->variables[function->variable_count++] = parameters[i];
        else if (remember(parameters[i]).type->kind == POINTER)
            DECORATE(parameters[i].id, SpvDecorationAliased);
    }
    if (function->variable_count && chance(70))
        variable_statement(function->place);
    statements(function->place);
    end_function();
    function->next = g.finished;
    g.finished = function;
    g.function = caller;
    return function;
}

static Value argument_of(const Type *type)
{
    if (type->kind != POINTER)
        return some_value(type, 0);
    for (uint32_t i = 0; i < g.function->variable_count; i++)
        if (g.function->variables[i].type == type)
            return g.function->variables[i];
    return recall(g.function->known, type);
}

/* NULL if the one chosen cannot be called from here. */
static const Function *old_function(Place place, Value *arguments)
{
    const Function *function = g.finished;
    while (function && function->next && chance(40))
        function = function->next;
    if (!function || function->place.is_uniform > place.is_uniform ||
        function->place.is_exchanging != place.is_exchanging)
        return NULL;
    for (uint32_t i = 0; i < function->parameter_count; i++) {
        arguments[i] = argument_of(function->parameters[i]);
        if (!arguments[i].id)
            return NULL;
    }
    NOTE(second_call);
    return function;
}

void call_statement(Place place)
{
    Value arguments[MAX_PARAMETERS] = {0};
    const Function *function = chance(50) ? old_function(place, arguments) : NULL;
    if (!function)
        function = new_function(place, arguments);

    Value result = {.id = new_id(), .type = function->result};
    uint32_t operands[3 + MAX_PARAMETERS] = {result_type_id(function), result.id, function->id};
    for (uint32_t i = 0; i < function->parameter_count; i++) {
        note(function->parameters[i]->kind == POINTER ? TOPIC_pointer_parameter : TOPIC_value_parameter);
        operands[3 + i] = arguments[i].id;
    }
    put(&g.function->body, SpvOpFunctionCall, operands, 3 + function->parameter_count);
    if (result.type)
        observe(remember(result));
}
