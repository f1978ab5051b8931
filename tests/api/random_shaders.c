/* Random structured programs, run as shaders and by an interpreter. TEST_SEEDS=N tries more of them. */
#include "twins.h"

#include <stdlib.h>

enum { DEFAULT_SEEDS = 16, VARIABLES = 4, ARRAY_LENGTH = 12, MAX_DEPTH = 4, CASES = 4 };

/* X(name, the form in GLSL and in C). No form has an undefined result. */
#define OPERATORS(X)                     \
    X(ADD, a + b)                        \
    X(SUBTRACT, a - b)                   \
    X(MULTIPLY, a *b)                    \
    X(DIVIDE, a / (b | 1u))              \
    X(AND, a &b)                         \
    X(XOR, a ^ b)                        \
    X(SHIFT_LEFT, a << (b & 7u))         \
    X(SHIFT_RIGHT, a >> (b & 31u))       \
    X(SMALLER, a < b ? a : b)            \
    X(EQUAL, a % 4u == b % 4u ? 1u : 0u) \
    X(GATHER, table[(a + b) & 4095u])

typedef enum {
#define X(name, form) name,
    OPERATORS(X)
#undef X
        OPERATOR_COUNT,
    STRIDED_LOAD = OPERATOR_COUNT,
    ELEMENT,
    CONSTANT,
    VARIABLE,
    COUNTER,
    ARGUMENT,

    ASSIGN,
    ASSIGN_ELEMENT,
    IF,
    LOOP,
    UNIFORM_LOOP, /* with a barrier, and nothing that leaves it */
    SWITCH,
    BREAK,
    CONTINUE,
    RETURN,
    NEXT, /* how a statement ends that does not jump */
} Kind;

typedef struct Node Node;
struct Node {
    Kind kind;
    uint number;
    const Node *a, *b, *bodies[CASES], *next;
    const char *source; /* of it and the statements after it */
};

/* What the code being generated may do. */
typedef struct {
    uint depth;
    bool may_break, may_continue, may_return, may_wait;
} Place;

/* ---- Generating ---- */

static const Node *expression(uint64_t *seed, uint depth)
{
    static const char *const names[] = {
#define X(name, form) #name,
        OPERATORS(X)
#undef X
    };
    Node *node = scratch(sizeof *node);
    node->kind =
        depth ? random_below(seed, ARGUMENT + 1) : CONSTANT + random_below(seed, ARGUMENT + 1 - CONSTANT);
    uint n = node->number = random_below(seed, node->kind == CONSTANT ? 20 : VARIABLES);
    if (node->kind < CONSTANT) {
        node->a = expression(seed, random_below(seed, depth));
        node->b = expression(seed, random_below(seed, depth));
    }
    switch (node->kind) {
    case STRIDED_LOAD: node->source = text("table[x * %uu + %s %% 64u]", n, node->a->source); break;
    case ELEMENT: node->source = text("array[%s %% %uu]", node->a->source, ARRAY_LENGTH); break;
    case CONSTANT: node->source = text("%uu", n); break;
    case VARIABLE: node->source = text("v[%u]", n); break;
    case COUNTER: node->source = text("i[%u]", n); break;
    case ARGUMENT: node->source = "x"; break;
    default: node->source = text("%s(%s, %s)", names[node->kind], node->a->source, node->b->source);
    }
    return node;
}

static const Node *statements(uint64_t *seed, Place place, uint count);

static Kind statement_kind(uint64_t *seed, Place place)
{
    for (;;) {
        Kind kind = random_below(seed, 4) ? ASSIGN + random_below(seed, NEXT - ASSIGN) : ASSIGN;
        if ((kind < IF || kind > SWITCH || place.depth < MAX_DEPTH) &&
            (kind != UNIFORM_LOOP || place.may_wait) && (kind != BREAK || place.may_break) &&
            (kind != CONTINUE || place.may_continue) && (kind != RETURN || place.may_return))
            return kind;
    }
}

static void generate_bodies(uint64_t *seed, Place place, Node *node, const char *sources[CASES])
{
    place.depth++;
    place.may_wait &= node->kind == UNIFORM_LOOP;
    place.may_break |= node->kind == LOOP || node->kind == SWITCH;
    place.may_continue |= node->kind == LOOP;
    uint count = node->kind == SWITCH ? CASES : node->kind == IF ? 2 : 1;
    for (uint i = 0; i < count; i++) {
        node->bodies[i] = statements(seed, place, random_below(seed, count == 1 ? 4 : 3));
        sources[i] = node->bodies[i] ? node->bodies[i]->source : "";
    }
}

static const char *statement_source(const Node *node, const char *const bodies[CASES])
{
    const char *a = node->a->source, *b = node->b->source;
    uint n = node->number;
    switch (node->kind) {
    case ASSIGN: return text("v[%u] = %s;", n, a);
    case ASSIGN_ELEMENT: return text("array[%s %% %uu] = %s;", a, ARRAY_LENGTH, b);
    case IF: return text("if (%s %% 2u == 0u) {\n%s} else {\n%s}", a, bodies[0], bodies[1]);
    case LOOP: return text("for (i[%u] = 0u; i[%u] < %s %% 5u; i[%u]++) {\n%s}", n, n, a, n, bodies[0]);
    case UNIFORM_LOOP:
        return text("for (i[%u] = 0u; i[%u] < table[%u] %% 3u + 1u; i[%u]++) {\nbarrier();\n%s}", n, n, n, n,
                    bodies[0]);
    case SWITCH:
        return text("switch (%s %% 5u) {\ncase 0u: {%s}\ncase 1u: {%s} break;\ncase 2u: {%s}\ndefault: {%s} "
                    "break;\n}",
                    a, bodies[0], bodies[1], bodies[2], bodies[3]);
    case RETURN: return text("if (%s %% 7u == 0u) return %s;", a, b);
    default: return text("if (%s %% 3u == 0u) %s;", a, node->kind == BREAK ? "break" : "continue");
    }
}

static const Node *statements(uint64_t *seed, Place place, uint count)
{
    if (!count)
        return NULL;
    Node *node = scratch(sizeof *node);
    node->kind = statement_kind(seed, place);
    node->number = node->kind == ASSIGN ? random_below(seed, VARIABLES) : place.depth;
    node->a = expression(seed, 3);
    node->b = expression(seed, 2);
    const char *bodies[CASES] = {0};
    if (node->kind >= IF && node->kind <= SWITCH)
        generate_bodies(seed, place, node, bodies);
    node->next = statements(seed, place, count - 1);
    node->source = text("%s\n%s", statement_source(node, bodies), node->next ? node->next->source : "");
    return node;
}

/* ---- Interpreting ---- */

typedef struct {
    uint x, v[VARIABLES], i[MAX_DEPTH], array[ARRAY_LENGTH], returned;
} Machine;

static uint evaluate(const Machine *machine, const Node *node)
{
    uint a = node->a ? evaluate(machine, node->a) : 0, b = node->b ? evaluate(machine, node->b) : 0;
    switch (node->kind) {
#define X(name, form) \
    case name: return form;
        OPERATORS(X)
#undef X
    case STRIDED_LOAD: return table[machine->x * node->number + a % 64];
    case ELEMENT: return machine->array[a % ARRAY_LENGTH];
    case CONSTANT: return node->number;
    case VARIABLE: return machine->v[node->number];
    case COUNTER: return machine->i[node->number];
    default: return machine->x;
    }
}

static Kind execute(Machine *machine, const Node *node);

static Kind execute_loop(Machine *machine, const Node *loop)
{
    uint *i = &machine->i[loop->number];
    for (*i = 0; *i < (loop->kind == LOOP ? evaluate(machine, loop->a) % 5 : table[loop->number] % 3 + 1);
         ++*i) {
        Kind end = execute(machine, loop->bodies[0]);
        if (end == BREAK || end == RETURN)
            return end == BREAK ? NEXT : RETURN;
    }
    return NEXT;
}

static Kind execute_switch(Machine *machine, const Node *node, uint selector)
{
    uint chosen = MIN(selector % 5, CASES - 1);
    Kind end = execute(machine, node->bodies[chosen]);
    if (end == NEXT && chosen % 2 == 0)
        end = execute(machine, node->bodies[chosen + 1]);
    return end == BREAK ? NEXT : end;
}

static Kind execute(Machine *machine, const Node *node)
{
    Kind end = NEXT;
    for (; node && end == NEXT; node = node->next) {
        uint a = evaluate(machine, node->a), b = evaluate(machine, node->b);
        switch (node->kind) {
        case ASSIGN: machine->v[node->number] = a; break;
        case ASSIGN_ELEMENT: machine->array[a % ARRAY_LENGTH] = b; break;
        case IF: end = execute(machine, node->bodies[a % 2]); break;
        case LOOP:
        case UNIFORM_LOOP: end = execute_loop(machine, node); break;
        case SWITCH: end = execute_switch(machine, node, a); break;
        case RETURN:
            machine->returned = b;
            end = a % 7 ? NEXT : RETURN;
            break;
        default: end = a % 3 ? NEXT : node->kind;
        }
    }
    return end;
}

/* ---- The function around the statements, in both forms ---- */

static const char operator_functions[] =
#define X(name, form) "uint " #name "(uint a, uint b) { return " #form "; }\n"
    OPERATORS(X)
#undef X
    ;

static const char *function_of(const Node *program)
{
    return text(R"(%s
        uint program(uint x)
        {
            uint v[4] = {x, 3u, table[0], 2u * x}, i[4] = {0u, 0u, 0u, 0u};
            uint array[12] = {x, 0u, 0u, 0u, 0u, 0u, 0u, 0u, 0u, 0u, 0u, 0u};
            %s
            return ((v[0] * 31u + v[1]) * 31u + v[2]) * 31u + v[3] + array[x %% 12u];
        })",
                operator_functions, program->source);
}

static uint interpret(const Twin *twin, uint x)
{
    Machine machine = {x, {x, 3, table[0], 2 * x}, .array = {x}};
    if (execute(&machine, twin->context) == RETURN)
        return machine.returned;
    const uint *v = machine.v;
    return ((v[0] * 31 + v[1]) * 31 + v[2]) * 31 + v[3] + machine.array[x % ARRAY_LENGTH];
}

TEST(shaders_agree_with_the_interpreter)
{
    const char *wanted = getenv("TEST_SEEDS");
    for (uint64_t number = 0; number < (wanted ? strtoull(wanted, NULL, 10) : DEFAULT_SEEDS); number++) {
        uint64_t seed = number;
        bool has_barriers = number % 4 >= 2;
        const Node *program =
            statements(&seed, (Place){.may_return = !has_barriers, .may_wait = has_barriers}, 6);
        /* The optimiser's output has phis, which glslang's lacks. */
        assert_twins_with(number % 2 ? "-O" : "",
                          &(Twin){"program", function_of(program), interpret, program});
        reopen_gpu();
    }
}
