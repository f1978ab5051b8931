/* INLAY_DUMP=spirv: text that spirv-as turns back into the module. It comes from the grammar alone, so it
 * also serves for a damaged module, whose senseless words become !NUMBER, and needs no SPIRV-Tools. */
#include "reader.h"
#include "spirv.h"

#include <inttypes.h>
#include <math.h>
#include <search.h>
#include <stdlib.h>

enum {
    OPERAND_END,
    OPERAND_REPEAT, /* the rest, for as long as there are words */
    OPERAND_RESULT,
    OPERAND_ID,
    OPERAND_INTEGER,
    OPERAND_FLOAT,
    OPERAND_STRING,
    OPERAND_NUMBER, /* of the type of the first operand */
    OPERAND_EXTENDED,
    OPERAND_OPCODE,
    OPERAND_FIRST_CHOICE = 0x100, /* plus a vocabulary */
    OPERAND_FIRST_MASK = 0x200,
};

/* Extended sets follow, and then each kind of enumerant. */
enum { VOCABULARY_OPCODES, VOCABULARY_FIRST_SET };

/* Offsets rather than pointers, which would cost every program that loads the driver their relocations. */
typedef struct {
    uint32_t vocabulary, value;
    uint32_t name, operands;
} Word;

#include "spirv_syntax.inc"

enum { NAME_BYTES = 64, NUMBER_BYTES = 32, RESULT_COLUMN = 16, MAX_ID_BOUND = 1 << 22 };

typedef struct {
    char name[NAME_BYTES];      /* empty for none */
    const uint32_t *definition; /* may be NULL */
} IdFacts;

typedef struct {
    FILE *out;
    IdFacts *ids;
    uint32_t bound;
    void *taken_names;                /* a tree of tsearch */
    const uint32_t *start, *at, *end; /* of the instruction */
} Listing;

static int compare_words(const void *left, const void *right)
{
    const Word *a = left, *b = right;
    if (a->vocabulary != b->vocabulary)
        return a->vocabulary < b->vocabulary ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

static const Word *find_word(uint32_t vocabulary, uint32_t value)
{
    return bsearch(&(Word){vocabulary, value}, WORDS, COUNT_OF(WORDS), sizeof *WORDS, compare_words);
}

static uint32_t opcode_of(const uint32_t *instruction)
{
    return instruction[0] & SpvOpCodeMask;
}

static uint32_t length_of(const uint32_t *instruction)
{
    return instruction[0] >> SpvWordCountShift;
}

/* NULL unless the id is defined by an instruction with all the operands that it needs. */
static const uint32_t *definition_of(const Listing *listing, uint32_t id)
{
    return id < listing->bound ? listing->ids[id].definition : NULL;
}

/* NULL if it does not end before `end`. */
static const char *text_between(const uint32_t *start, const uint32_t *end)
{
    return memchr(start, 0, (end - start) * sizeof *start) ? (const char *)start : NULL;
}

/* ---- Numbers ---- */

/* With as few digits as give the same bits, and a point whatever the application's locale. */
static bool format_float(uint64_t bits, uint32_t width, char text[NUMBER_BYTES])
{
    double value;
    int exponent = (int)(bits >> 10 & 31);
    if (width == 64)
        memcpy(&value, &bits, sizeof value);
    else if (width == 32)
        value = bits_float(bits);
    else if (width == 16 && exponent != 31)
        value = ldexp((double)((bits & 1023) | (exponent ? 1024 : 0)), MAX(exponent, 1) - 25) *
                (bits >> 15 ? -1 : 1);
    else
        return false;
    for (int digits = 6; digits <= 17; digits++) {
        snprintf(text, NUMBER_BYTES, "%.*g", digits, value);
        if ((width == 64 ? strtod(text, NULL) : strtof(text, NULL)) == value)
            break;
    }
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    return isfinite(value);
}

/* Returns how many words the number takes, or 0 if it has no spelling. */
static uint32_t format_number(const Listing *listing, const uint32_t *at, char text[NUMBER_BYTES])
{
    const uint32_t *type = definition_of(listing, listing->start[1]);
    if (type && opcode_of(listing->start) == SpvOpSwitch)
        type = definition_of(listing, type[1]);
    if (!type || (opcode_of(type) != SpvOpTypeInt && opcode_of(type) != SpvOpTypeFloat))
        return 0;
    uint32_t width = type[2], words = width > 32 ? 2 : 1;
    if (words > listing->end - at)
        return 0;
    uint64_t bits = at[0] | (words == 2 ? (uint64_t)at[1] << 32 : 0);
    if (opcode_of(type) == SpvOpTypeFloat) /* a fourth word names another encoding */
        return length_of(type) == 3 && format_float(bits, width, text) ? words : 0;
    if (type[3])
        snprintf(text, NUMBER_BYTES, "%" PRId64, words == 2 ? (int64_t)bits : (int32_t)bits);
    else
        snprintf(text, NUMBER_BYTES, "%" PRIu64, bits);
    return words;
}

/* ---- Names ---- */

static int compare_names(const void *left, const void *right)
{
    return strcmp(left, right);
}

static bool take_name(Listing *listing, char *name)
{
    char **node = tsearch(name, &listing->taken_names, compare_names);
    return node && *node == name;
}

/* The first name that an id gets stays. */
static void give_name(Listing *listing, uint32_t id, const char *wanted)
{
    if (id >= listing->bound || listing->ids[id].name[0] || !wanted || !*wanted)
        return;
    char *name = listing->ids[id].name;
    int length = snprintf(name, NAME_BYTES, "%s%.48s", *wanted >= '0' && *wanted <= '9' ? "_" : "", wanted);
    for (char *letter = name; *letter; letter++)
        if (!strchr("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", *letter))
            *letter = *letter == '-' ? 'n' : '_';
    if (take_name(listing, name))
        return;
    snprintf(name + length, NAME_BYTES - length, "_%u", id);
    if (!take_name(listing, name))
        name[0] = '\0';
}

static const char *name_of(const Listing *listing, uint32_t id)
{
    return id < listing->bound ? listing->ids[id].name : "";
}

static const char *width_suffix(uint32_t width)
{
    return width == 8 ? "8" : width == 16 ? "16" : width == 64 ? "64" : "";
}

/* Types and constants are named for what they are. */
static void name_definition(Listing *listing, uint32_t id)
{
    const uint32_t *words = listing->start;
    char name[4 * NAME_BYTES] = "", number[NUMBER_BYTES];
    switch (opcode_of(words)) {
    case SpvOpTypeVoid: give_name(listing, id, "void"); break;
    case SpvOpTypeBool: give_name(listing, id, "bool"); break;
    case SpvOpConstantTrue: give_name(listing, id, "true"); break;
    case SpvOpConstantFalse: give_name(listing, id, "false"); break;
    case SpvOpTypeInt:
        snprintf(name, sizeof name, "%sint%s", words[3] ? "" : "u", width_suffix(words[2]));
        break;
    case SpvOpTypeFloat: snprintf(name, sizeof name, "float%s", width_suffix(words[2])); break;
    case SpvOpTypeVector: snprintf(name, sizeof name, "v%u%s", words[3], name_of(listing, words[2])); break;
    case SpvOpTypeMatrix: snprintf(name, sizeof name, "mat%u%s", words[3], name_of(listing, words[2])); break;
    case SpvOpTypePointer: {
        const Word *storage = find_word(VOCABULARY_STORAGE_CLASS, words[2]);
        snprintf(name, sizeof name, "ptr_%.32s_%s", storage ? NAMES + storage->name : "",
                 name_of(listing, words[3]));
        break;
    }
    case SpvOpConstant:
        if (format_number(listing, words + 3, number))
            snprintf(name, sizeof name, "%s_%s", name_of(listing, words[1]), number);
        break;
    default: break;
    }
    give_name(listing, id, name);
}

static void learn_instruction(Listing *listing)
{
    const uint32_t *words = listing->start;
    const OpcodeFacts *facts = opcode_facts(opcode_of(words));
    if (!facts || length_of(words) < facts->least_words)
        return;
    if (opcode_of(words) == SpvOpName)
        give_name(listing, words[1], text_between(words + 2, listing->end));
    if (!facts->has_result || words[1 + facts->has_type] >= listing->bound)
        return;
    listing->ids[words[1 + facts->has_type]].definition = words;
    name_definition(listing, words[1 + facts->has_type]);
}

/* ---- Operands. Each takes its words, or returns false. ---- */

static void format_id(const Listing *listing, uint32_t id, char text[1 + NAME_BYTES])
{
    if (*name_of(listing, id))
        snprintf(text, 1 + NAME_BYTES, "%%%s", name_of(listing, id));
    else
        snprintf(text, 1 + NAME_BYTES, "%%%u", id);
}

static bool print_operands(Listing *listing, const uint16_t *operands);

static bool print_string(Listing *listing)
{
    const char *text = text_between(listing->at, listing->end);
    if (!text)
        return false;
    listing->at += strlen(text) / sizeof(uint32_t) + 1;
    fputs(" \"", listing->out);
    for (; *text; text++) {
        bool drives_terminal = (uint8_t)*text < ' ' && !strchr("\t\r\n", *text);
        if (*text == '"' || *text == '\\')
            fputc('\\', listing->out);
        fputc(drives_terminal ? ' ' : *text, listing->out);
    }
    fputc('"', listing->out);
    return true;
}

static bool print_choice(Listing *listing, uint32_t vocabulary)
{
    const Word *word = find_word(vocabulary, *listing->at);
    if (!word)
        return false;
    listing->at++;
    fprintf(listing->out, " %s", NAMES + word->name);
    return print_operands(listing, OPERANDS + word->operands);
}

/* The operands of its bits follow, those of the lowest first. */
static bool print_mask(Listing *listing, uint32_t vocabulary)
{
    uint32_t mask = *listing->at;
    if (!mask)
        return print_choice(listing, vocabulary);
    for_each_bit (bit, mask)
        if (!find_word(vocabulary, 1U << bit))
            return false;
    listing->at++;
    for_each_bit (bit, mask)
        fprintf(listing->out, "%c%s", mask & ((1U << bit) - 1) ? '|' : ' ',
                NAMES + find_word(vocabulary, 1U << bit)->name);
    for_each_bit (bit, mask)
        if (!print_operands(listing, OPERANDS + find_word(vocabulary, 1U << bit)->operands))
            return false;
    return true;
}

static bool print_extended(Listing *listing)
{
    const uint32_t *import = definition_of(listing, listing->at[-1]);
    const char *set = import ? text_between(import + 2, import + length_of(import)) : NULL;
    for (uint32_t index = 0; set && index < COUNT_OF(EXTENDED_SETS); index++)
        if (strcmp(set, EXTENDED_SETS[index]) == 0 && print_choice(listing, VOCABULARY_FIRST_SET + index))
            return true;
    fprintf(listing->out, " %u", *listing->at++);
    return true;
}

/* Of OpSpecConstantOp. The operation's type and result are those of the instruction. */
static bool print_opcode(Listing *listing)
{
    const Word *word = find_word(VOCABULARY_OPCODES, *listing->at);
    const uint16_t *operands = OPERANDS + (word ? word->operands : 0);
    if (operands[0] != OPERAND_ID || operands[1] != OPERAND_RESULT || *listing->at == SpvOpSpecConstantOp)
        return false;
    listing->at++;
    fprintf(listing->out, " %s", NAMES + word->name + strlen("Op"));
    return print_operands(listing, operands + 2);
}

static bool print_operand(Listing *listing, uint32_t operand)
{
    char text[1 + NAME_BYTES];
    uint32_t words = 1;
    switch (operand) {
    case OPERAND_RESULT: listing->at++; return true;
    case OPERAND_STRING: return print_string(listing);
    case OPERAND_EXTENDED: return print_extended(listing);
    case OPERAND_OPCODE: return print_opcode(listing);
    case OPERAND_ID: format_id(listing, *listing->at, text); break;
    case OPERAND_INTEGER: snprintf(text, sizeof text, "%u", *listing->at); break;
    case OPERAND_FLOAT: words = format_float(*listing->at, 32, text); break;
    case OPERAND_NUMBER: words = format_number(listing, listing->at, text); break;
    default:
        return operand >= OPERAND_FIRST_MASK ? print_mask(listing, operand - OPERAND_FIRST_MASK)
                                             : print_choice(listing, operand - OPERAND_FIRST_CHOICE);
    }
    listing->at += words;
    return words && fprintf(listing->out, " %s", text);
}

static bool print_operands(Listing *listing, const uint16_t *operands)
{
    const uint16_t *repeated = NULL;
    while (listing->at < listing->end && (*operands != OPERAND_END || repeated)) {
        if (*operands == OPERAND_END)
            operands = repeated;
        else if (*operands == OPERAND_REPEAT)
            repeated = ++operands;
        else if (!print_operand(listing, *operands++))
            return false;
    }
    return true;
}

/* ---- Instructions ---- */

static void print_instruction(Listing *listing)
{
    const OpcodeFacts *facts = opcode_facts(opcode_of(listing->start));
    bool makes_sense = facts && length_of(listing->start) >= facts->least_words;
    char result[1 + NAME_BYTES] = "";
    if (makes_sense && facts->has_result)
        format_id(listing, listing->start[1 + facts->has_type], result);
    fprintf(listing->out, "%*s %c", RESULT_COLUMN, result, *result ? '=' : ' ');
    listing->at = listing->start;
    if (makes_sense) {
        fprintf(listing->out, " %s", facts->name);
        listing->at++;
        print_operands(listing, OPERANDS + find_word(VOCABULARY_OPCODES, facts->opcode)->operands);
    }
    for (; listing->at < listing->end; listing->at++)
        fprintf(listing->out, " !0x%08x", *listing->at);
    fputc('\n', listing->out);
}

/* Returns where the instructions stop making sense. */
static size_t visit_instructions(Listing *listing, const uint32_t *words, size_t count,
                                 void (*visit)(Listing *))
{
    size_t at = SPIRV_HEADER_WORDS;
    for (; at < count && length_of(words + at) && length_of(words + at) <= count - at;
         at += length_of(words + at)) {
        listing->start = words + at;
        listing->end = words + at + length_of(words + at);
        visit(listing);
    }
    return at;
}

static void keep_name(void *name)
{
}

void spirv_print(const uint32_t *words, size_t word_count, FILE *out)
{
    if (word_count < SPIRV_HEADER_WORDS)
        return;
    Listing listing = {out, .bound = MIN(words[3], (uint32_t)MAX_ID_BOUND)};
    listing.ids = calloc(listing.bound + 1, sizeof *listing.ids);
    listing.bound = listing.ids ? listing.bound : 0;
    visit_instructions(&listing, words, word_count, learn_instruction);

    flockfile(out);
    fprintf(out, "; SPIR-V\n; Version: %u.%u\n", words[1] >> 16 & 0xff, words[1] >> 8 & 0xff);
    size_t end = visit_instructions(&listing, words, word_count, print_instruction);
    if (end < word_count)
        fprintf(out, "; the length of the instruction at word %zu is wrong\n", end);
    fputs("; end of SPIR-V\n", out);
    funlockfile(out);
    tdestroy(listing.taken_names, keep_name);
    free(listing.ids);
}
