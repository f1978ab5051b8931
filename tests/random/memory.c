/* Variables, buffers, pointers and atomics. No invocation writes what another may touch at the same time: it
 * has a record of its own in buffers, and a slot of its own in shared memory. */
#include "generator.h"

typedef enum { BY_BINDING, BY_DESCRIPTOR_ARRAY, BY_ADDRESS, ROUTE_COUNT } Route;
enum { PUSHED_WORDS = 4, MAX_PUSHED_VALUE_BYTES = 64, MAX_CHAIN = 10 };

/* ---- Types and variables ---- */

static const Type *structure_of(const Type *const *members, uint32_t count, bool is_block)
{
    Type structure = {.kind = STRUCTURE, .is_block = is_block, .is_laid_out = is_block};
    for (uint32_t i = 0; i < count; i++)
        if (members[i])
            structure.members[structure.count++] = is_block ? laid_out(members[i]) : members[i];
    return intern(structure);
}

static const Type *block_of(const Type *member)
{
    return structure_of(&member, 1, true);
}

static const Type *some_large_type(void)
{
    if (chance(5))
        return array_of(g.word, 1025 + choose(16));
    const Type *element = new_type(1, true);
    return array_of(element, 64 / element->scalars + 1 + choose(4));
}

void choose_memory_types(void)
{
    g.is_scalar_layout = chance(40);
    g.is_row_major = chance(40);
    g.large = HAS(large_aggregates) ? some_large_type() : NULL;

    /* Records and slots start with the words that atomics work on. */
    const Type *members[4] = {array_of(g.word, OWN_WORDS),
                              HAS(int64) && HAS(atomics) ? unsigned_type(64) : NULL};
    members[2] = chance(75) ? new_type(2, true) : NULL;
    g.slot = structure_of(members, 3, false);
    members[3] = g.large;
    g.record = laid_out(structure_of(members, 4, false));

    const Type *input = new_type(2, true), *inputs[] = {array_of(input, 1 + choose(40)), input, g.large};
    g.input = structure_of(inputs, COUNT_OF(inputs), true);

    const Type *pushed[3] = {
        array_of(HAS(addresses) ? unsigned_type(64) : vector_of(g.word, 2), PUSHED_ADDRESSES)};
    pushed[1] = array_of(g.word, PUSHED_WORDS);
    pushed[2] = HAS(inputs) && input->size <= MAX_PUSHED_VALUE_BYTES ? input : NULL;
    g.pushed = structure_of(pushed, COUNT_OF(pushed), true);

    uint32_t usable = HAS(addresses) ? ROUTE_COUNT : BY_ADDRESS;
    g.routes = 1 << (HAS(addresses) ? BY_ADDRESS : HAS(aliases) ? BY_DESCRIPTOR_ARRAY : BY_BINDING);
    if (HAS(aliases))
        g.routes |= choose(1 << usable);
    g.declares_aliases = __builtin_popcount(g.routes) > 1 && chance(60);

    static const SpvOp commutative[] = {SpvOpAtomicIAdd, SpvOpAtomicIAdd, SpvOpAtomicISub, SpvOpAtomicXor,
                                        SpvOpAtomicUMax, SpvOpAtomicSMin, SpvOpAtomicAnd,  SpvOpAtomicOr};
    g.counter_operation = CHOOSE_FROM(commutative);
    /* A helper invocation's atomics have no defined result. */
    g.ignores_atomic_results = chance(50) || g.program.is_fragment;

    g.program.input_bytes = g.input->size;
    g.program.record_bytes = g.record->size;
    g.program.float_widths = temporary(g.record->size);
    mark_floats(g.record, g.program.float_widths);
}

static const Type *binding_type(Binding binding)
{
    switch (binding) {
    case BINDING_RESULTS: return block_of(array_of(g.word, 0));
    case BINDING_COUNTERS: return block_of(array_of(g.word, COUNTER_COUNT));
    case BINDING_RECORDS: return block_of(array_of(g.record->plain, 0));
    case BINDING_RECORD_ARRAY: return array_of(binding_type(BINDING_RECORDS), RECORD_DESCRIPTORS);
    default: return g.input;
    }
}

static Value binding_variable(Binding binding)
{
    Value *variable = &g.bindings[binding];
    if (variable->id)
        return *variable;
    SpvStorageClass storage =
        binding == BINDING_UNIFORMS ? SpvStorageClassUniform : SpvStorageClassStorageBuffer;
    *variable = global_variable(storage, binding_type(binding), 0);
    DECORATE(variable->id, SpvDecorationDescriptorSet, 0);
    DECORATE(variable->id, SpvDecorationBinding, binding);
    if (binding == BINDING_INPUTS && chance(60))
        DECORATE(variable->id, SpvDecorationNonWritable);
    if (binding >= BINDING_RECORDS && HAS(aliases))
        DECORATE(variable->id, SpvDecorationCoherent);
    if (binding >= BINDING_RECORDS && g.declares_aliases)
        DECORATE(variable->id, SpvDecorationAliased);
    return *variable;
}

static Value push_constants(void)
{
    if (!g.push_constants.id)
        g.push_constants = global_variable(SpvStorageClassPushConstant, g.pushed, 0);
    return g.push_constants;
}

static Value new_local_variable(const Type *type)
{
    Value variable = {.type = pointer_to(SpvStorageClassFunction, type)};
    Value initial = some_constant(type);
    variable.id = new_id();
    PUT(&g.function->head, SpvOpVariable, variable.type->id, variable.id, SpvStorageClassFunction,
        initial.id);
    return variable;
}

static const Type *some_variable_type(void)
{
    const Type *type = some_type();
    return type->scalars <= 4 && chance(40) ? array_of(type, 2 + choose(type->scalars > 1 ? 3 : 12)) : type;
}

Value some_local_variable(void)
{
    Function *function = g.function;
    uint32_t count = function->variable_count;
    if (!count || (count < MAX_VARIABLES && chance(20)))
        return function->variables[function->variable_count++] = new_local_variable(some_variable_type());
    return function->variables[choose(count)];
}

static Value some_private_variable(void)
{
    Value *variable = &g.privates[chance(25)];
    if (!variable->id) {
        Value initial = some_constant(some_variable_type());
        *variable = global_variable(SpvStorageClassPrivate, initial.type, initial.id);
    }
    return *variable;
}

/* ---- Pointers ---- */

static Value step(Value pointer, const Type *part, uint32_t index)
{
    return OP(pointer_to(pointer.type->storage, part), SpvOpAccessChain, pointer.id, index);
}

static Value member(Value pointer, uint32_t index)
{
    return step(pointer, part_of(pointer.type->element, index), word(index));
}

static Value element(Value pointer, Value index)
{
    return step(pointer, pointer.type->element->element, index.id);
}

/* Whole copies are dear, so large ones are left to large_copy_statement. */
static Value some_part(Value pointer)
{
    const Type *type = pointer.type->element;
    uint32_t operands[MAX_CHAIN] = {pointer.id}, count = 1;
    while (is_composite(type) &&
           (type->scalars > 12 || type->is_block || !chance(type->scalars > 4 ? 6 : 25))) {
        uint32_t index = type->kind == STRUCTURE ? type->count - 1 - choose(type->count) : 0;
        operands[count++] = type->kind == STRUCTURE ? word(index) : some_index(type->count).id;
        type = part_of(type, index);
    }
    if (count == 1)
        return pointer;
    SpvOp opcode = chance(15) ? SpvOpInBoundsAccessChain : SpvOpAccessChain;
    return operation(pointer_to(pointer.type->storage, type), opcode, operands, count);
}

static Value record_by_descriptor_array(Value index)
{
    NOTE(alias_by_index);
    enum { CONSTANT, UNIFORM, DIVERGENT };
    uint32_t source = choose_weighted(LIST(6, 7, !HAS(variable_pointers)));
    uint32_t range = chance(25) ? RECORD_DESCRIPTORS : RECORD_DESCRIPTORS - 1;
    Value descriptor = source == CONSTANT ? constant(g.word, choose(range))
                                          : below(source == UNIFORM ? pushed_word() : varying_word(), range);
    Value array = binding_variable(BINDING_RECORD_ARRAY);
    uint32_t first = word(0);
    Value record = OP(pointer_to(SpvStorageClassStorageBuffer, g.record), SpvOpAccessChain, array.id,
                      descriptor.id, first, index.id);
    if (source == DIVERGENT) {
        DECORATE(descriptor.id, SpvDecorationNonUniform);
        DECORATE(record.id, SpvDecorationNonUniform);
    }
    return record;
}

static Value record_by_address(Value index)
{
    const SpvStorageClass storage = SpvStorageClassPhysicalStorageBuffer;
    if (HAS(aliases))
        NOTE(alias_by_address);
    Value addresses = member(push_constants(), 0),
          address = load(member(addresses, choose(PUSHED_ADDRESSES)));
    if (chance(50)) {
        Value block = OP(pointer_to(storage, binding_type(BINDING_RECORDS)), SpvOpConvertUToPtr, address.id);
        return element(member(block, 0), index);
    }
    Value offset = with(SpvOpIMul, convert_integer(index, address.type), g.record->size);
    address = OP(address.type, SpvOpIAdd, address.id, offset.id);
    return OP(pointer_to(storage, g.record), SpvOpConvertUToPtr, address.id);
}

static Value record_at(Route route, Value index)
{
    if (route != BY_BINDING)
        return (route == BY_ADDRESS ? record_by_address : record_by_descriptor_array)(index);
    if (g.routes >> BY_DESCRIPTOR_ARRAY & 1)
        NOTE(alias_by_binding);
    return element(member(binding_variable(BINDING_RECORDS), 0), index);
}

static Route some_route(void)
{
    Route route = choose(ROUTE_COUNT);
    while (!(g.routes >> route & 1))
        route = (route + 1) % ROUTE_COUNT;
    return route;
}

static Value own_record_by(Route route)
{
    Value index = load(g.index);
    if ((route != BY_ADDRESS && !HAS(variable_pointers)) || !chance(35))
        return record_at(route, index);

    NOTE(negative_element);
    Value distance = chance(60) ? with(SpvOpBitwiseAnd, varying_word(), SPARE_RECORDS - 1)
                                : constant(g.word, 1 + choose(SPARE_RECORDS));
    Value beyond = record_at(route, OP(g.word, SpvOpIAdd, index.id, distance.id));
    Value back = convert_integer(distance, some_integer_type());
    back = OP(back.type, SpvOpSNegate, back.id);
    return OP(beyond.type, SpvOpPtrAccessChain, beyond.id, back.id);
}

static Value own_record(void)
{
    return own_record_by(some_route());
}

static Value own_slot(void)
{
    return element(g.slots, built_in(SpvBuiltInLocalInvocationIndex, g.word));
}

/* ---- Accesses ---- */

static void note_storage(Value pointer)
{
    switch (pointer.type->storage) {
    case SpvStorageClassFunction: NOTE(function_memory); break;
    case SpvStorageClassPrivate: NOTE(private_memory); break;
    case SpvStorageClassWorkgroup: NOTE(workgroup_memory); break;
    case SpvStorageClassStorageBuffer: NOTE(storage_buffer); break;
    case SpvStorageClassUniform: NOTE(uniform_buffer); break;
    case SpvStorageClassPushConstant: NOTE(push_constant); break;
    default: NOTE(device_address);
    }
}

static uint32_t alignment_operands(Value pointer)
{
    return pointer.type->storage == SpvStorageClassPhysicalStorageBuffer ? 2 : 0;
}

Value load(Value pointer)
{
    const Type *type = pointer.type->element;
    uint32_t operands[] = {pointer.id, SpvMemoryAccessAlignedMask, type->scalar_alignment};
    Value value = operation(type, SpvOpLoad, operands, 1 + alignment_operands(pointer));
    return type->plain == type ? value : OP(type->plain, SpvOpCopyLogical, value.id);
}

void store(Value pointer, Value value)
{
    const Type *type = pointer.type->element;
    if (value.type != type)
        value = OP(type, SpvOpCopyLogical, value.id);
    uint32_t operands[] = {pointer.id, value.id, SpvMemoryAccessAlignedMask, type->scalar_alignment};
    put(&g.function->body, SpvOpStore, operands, 2 + alignment_operands(pointer));
}

Value pushed_word(void)
{
    Value words = member(push_constants(), 1);
    return load(member(words, choose(PUSHED_WORDS)));
}

void observe_memory(Value pointer)
{
    note_storage(pointer);
    observe(remember(load(some_part(pointer))));
}

static void change_memory(Value pointer)
{
    note_storage(pointer);
    Value part = some_part(pointer);
    store(part, some_value(part.type->element->plain, 1));
}

static void access(Value pointer, Place place)
{
    bool may_write = pointer.type->storage != SpvStorageClassWorkgroup || !place.is_exchanging;
    (chance(60) && may_write ? change_memory : observe_memory)(pointer);
}

void observe_variables(void)
{
    for (uint32_t i = 0; i < g.function->variable_count; i++)
        if (chance(85))
            observe_memory(g.function->variables[i]);
    if (!g.function->is_main)
        return;
    for (size_t i = 0; i < COUNT_OF(g.privates); i++)
        if (g.privates[i].id && chance(85))
            observe_memory(g.privates[i]);
    if (g.slots.id && chance(50))
        observe_memory(own_slot());
}

void write_result(void)
{
    Value target = g.colour;
    if (!g.program.is_fragment) {
        Value results = member(binding_variable(BINDING_RESULTS), 0);
        target = element(results, load(g.index));
    }
    store(target, load(g.digest));
}

static Value zeroed_shared_variable(const Type *type)
{
    return global_variable(SpvStorageClassWorkgroup, type, declare(type, SpvOpConstantNull, NULL, 0).id);
}

static uint32_t workgroup_invocations(void)
{
    return g.program.size[0] * g.program.size[1] * g.program.size[2];
}

void initialise_shared_memory(void)
{
    const Type *slots = array_of(g.slot, workgroup_invocations());
    if (g.slot->scalars > 6 || !chance(60)) {
        g.slots = zeroed_shared_variable(slots);
    } else {
        g.slots = global_variable(SpvStorageClassWorkgroup, slots, 0);
        Value slot = own_slot();
        store(slot, some_value(g.slot, 0));
    }
    if (HAS(atomics))
        g.shared_counters = zeroed_shared_variable(array_of(g.word, COUNTER_COUNT));
}

/* ---- Statements ---- */

void variable_statement(Place place)
{
    Value variable = chance(30) ? some_private_variable() : some_local_variable();
    if (!chance(8)) {
        access(variable, place);
        return;
    }
    Value copy = new_local_variable(variable.type->element);
    DO(SpvOpCopyMemory, copy.id, variable.id);
    change_memory(variable);
    observe_memory(copy);
}

void input_statement(Place place)
{
    uint32_t source = choose_weighted(LIST(2, 2, g.pushed->count > 2));
    observe_memory(source == 2 ? member(push_constants(), 2)
                               : binding_variable(source ? BINDING_UNIFORMS : BINDING_INPUTS));
}

static Value own_word(Value owned, Value index)
{
    return element(member(owned, 0), index);
}

void record_statement(Place place)
{
    if (!HAS(aliases) || !chance(50)) {
        access(own_record(), place);
        return;
    }
    /* The same word by several ways, where neither load may stand in for the other. */
    Value index = some_index(OWN_WORDS), word_read = own_word(own_record(), index);
    observe(load(word_read));
    change_memory(own_word(own_record(), index));
    observe(load(word_read));
}

void shared_statement(Place place)
{
    if (!place.is_exchanging) {
        access(own_slot(), place);
    } else if (g.shared_counters.id && chance(40)) {
        observe_memory(g.shared_counters);
    } else {
        NOTE(neighbour_read);
        observe_memory(element(g.slots, some_index(workgroup_invocations())));
    }
}

static Value pointer_by_phi(Value first, Value second, Value condition)
{
    NOTE(pointer_phi);
    Target side = new_target(false), merge = new_target(false);
    uint32_t header = g.function->block;
    DO(SpvOpSelectionMerge, merge.label, SpvSelectionControlMaskNone);
    branch_if(condition, &side, &merge);
    start_block(side.label);
    branch(&merge);
    start_block(merge.label);
    return OP(first.type, SpvOpPhi, first.id, header, second.id, side.label);
}

void pointer_statement(Place place)
{
    /* Only the pointers that may be variable become known values. */
    Route route = HAS(variable_pointers) ? some_route() : BY_ADDRESS;
    bool is_shared = HAS(variable_pointers) && g.slots.id && chance(50), is_word = chance(65);
    Value pointers[2];
    for (size_t i = 0; i < COUNT_OF(pointers); i++) {
        Value owned = is_shared ? own_slot() : own_record_by(route);
        pointers[i] = remember(is_word ? own_word(owned, some_index(OWN_WORDS)) : owned);
    }
    Value first = recall(g.function->known, pointers[0].type), condition = some_condition(chance(25));
    if (first.id == pointers[1].id)
        first = pointers[0];
    if (!place.is_flat && chance(40)) {
        access(remember(pointer_by_phi(first, pointers[1], condition)), place);
        return;
    }
    NOTE(pointer_select);
    access(remember(OP(first.type, SpvOpSelect, condition.id, first.id, pointers[1].id)), place);
}

static Value atomic(SpvOp opcode, Value pointer)
{
    const Type *type = pointer.type->element;
    uint32_t scope =
        word(pointer.type->storage == SpvStorageClassWorkgroup ? SpvScopeWorkgroup : SpvScopeDevice);
    uint32_t relaxed = word(SpvMemorySemanticsMaskNone);
    if (opcode == SpvOpAtomicLoad || opcode == SpvOpAtomicIIncrement || opcode == SpvOpAtomicIDecrement)
        return OP(type, opcode, pointer.id, scope, relaxed);
    Value value = some_value(type, 1);
    if (opcode == SpvOpAtomicStore) {
        DO(opcode, pointer.id, scope, relaxed, value.id);
        return value;
    }
    if (opcode != SpvOpAtomicCompareExchange)
        return OP(type, opcode, pointer.id, scope, relaxed, value.id);
    Value expected = chance(60) ? load(pointer) : some_value(type, 0);
    return OP(type, opcode, pointer.id, scope, relaxed, relaxed, value.id, expected.id);
}

void atomic_statement(Place place)
{
    static const SpvOp opcodes[] = {
        SpvOpAtomicISub,
        SpvOpAtomicLoad,
        SpvOpAtomicStore,
        SpvOpAtomicExchange,
        SpvOpAtomicCompareExchange,
        SpvOpAtomicIIncrement,
        SpvOpAtomicIDecrement,
        SpvOpAtomicSMin,
        SpvOpAtomicUMin,
        SpvOpAtomicSMax,
        SpvOpAtomicUMax,
        SpvOpAtomicAnd,
        SpvOpAtomicOr,
        SpvOpAtomicXor,
    };
    NOTE(own_atomic);
    bool is_shared = g.slots.id && !place.is_exchanging && chance(50), is_wide = HAS(int64) && chance(50);
    Value index = some_index(OWN_WORDS), owned = is_shared ? own_slot() : own_record();
    SpvOp opcode = chance(60) ? CHOOSE_FROM(opcodes) : SpvOpAtomicIAdd;
    Value result = atomic(opcode, is_wide ? member(owned, 1) : own_word(owned, index));
    if (!g.ignores_atomic_results && chance(80))
        observe(remember(result));
    if (!chance(60))
        return;

    NOTE(atomic_read_back);
    if (!is_shared && chance(60)) {
        uint32_t scope = word(SpvScopeDevice);
        DO(SpvOpMemoryBarrier, scope,
           word(SpvMemorySemanticsAcquireReleaseMask | SpvMemorySemanticsUniformMemoryMask));
    }
    owned = is_shared ? own_slot() : own_record();
    observe(load(is_wide ? member(owned, 1) : own_word(owned, index)));
}

void counter_statement(Place place)
{
    NOTE(counter_atomic);
    bool is_shared = g.shared_counters.id && !place.is_exchanging && chance(60);
    Value counters = is_shared ? g.shared_counters : member(binding_variable(BINDING_COUNTERS), 0);
    atomic(g.counter_operation, element(counters, some_index(COUNTER_COUNT)));
}

static Value some_large_object(bool may_be_input)
{
    enum { LOCAL, PRIVATE, RECORD, INPUT };
    switch (choose_weighted(LIST(3, 1, 1, may_be_input))) {
    case LOCAL: return new_local_variable(g.large);
    case PRIVATE: return global_variable(SpvStorageClassPrivate, g.large, some_constant(g.large).id);
    case RECORD: return member(own_record(), g.record->count - 1);
    default: return member(binding_variable(BINDING_INPUTS), g.input->count - 1);
    }
}

/* The copy must hold what was there at the load, not at the store. A program has one. */
void large_copy_statement(Place place)
{
    const Type *type = g.large;
    note(type->scalars > 1024 ? TOPIC_over_1024_scalars : TOPIC_over_64_scalars);
    bool changes_source = chance(80);
    Value source = some_large_object(!changes_source), target = some_large_object(false);
    g.large = NULL;
    Value index = some_index(type->count);
    if (changes_source)
        change_memory(element(source, index));
    Value whole = load(source);
    if (changes_source)
        change_memory(element(source, index));
    if (chance(40)) {
        Value part = some_value(type->element, 0);
        whole = OP(type, SpvOpCompositeInsert, part.id, whole.id, choose(type->count));
    }
    if (chance(30))
        statements(inside(
            (Place){.depth = place.depth, .is_flat = true, .is_exchanging = place.is_exchanging}, false));
    store(target, whole);
    observe_memory(element(target, index));
    observe_memory(target);
    if (chance(40))
        observe(whole);
}
