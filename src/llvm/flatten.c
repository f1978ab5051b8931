/* The result is the object's loaded sections, with the unwind table last; then a jump for each import, then
 * the import table. */
#include "flatten.h"

#include "helper.h"

#include <elf.h>
#include <stdlib.h>

#define IMPORT_NAME(name, function) name,
static const char *const import_names[] = {CODE_IMPORTS(IMPORT_NAME)};

enum { SLOT_BYTES = 8, JUMP_BYTES = 8, TRAP_OPCODE = 0xcc };
#define NOT_PLACED UINT32_MAX

typedef struct {
    const uint8_t *object;
    const Elf64_Shdr *sections;
    const Elf64_Sym *symbols;
    const char *symbol_names;
    uint32_t section_count, symbol_count;

    uint32_t *section_offsets; /* in the result, or NOT_PLACED */
    uint32_t *symbol_slots;    /* of the undefined symbols, in the import table */
    uint64_t imports[COUNT_OF(import_names)];
    uint32_t jumps_offset, table_offset;
    MachineCode *code;
} Linker;

static void find_symbols(Linker *linker)
{
    for (uint32_t index = 0; index < linker->section_count; index++) {
        const Elf64_Shdr *section = &linker->sections[index];
        if (section->sh_type == SHT_SYMTAB) {
            linker->symbols = (const Elf64_Sym *)(linker->object + section->sh_offset);
            linker->symbol_count = section->sh_size / sizeof(Elf64_Sym);
            linker->symbol_names =
                (const char *)linker->object + linker->sections[section->sh_link].sh_offset;
        }
    }
}

/* Returns its end. */
static uint32_t place_section(Linker *linker, uint32_t index, uint64_t start)
{
    const Elf64_Shdr *section = &linker->sections[index];
    if (section->sh_type == SHT_NOBITS || (section->sh_flags & SHF_WRITE) ||
        section->sh_addralign > CODE_ALIGNMENT)
        service_fail("the code has a section that is not plain read-only data");
    uint64_t alignment = MAX(section->sh_addralign, 1);
    start = ALIGN_UP(start, alignment);
    if (start + section->sh_size > MAX_CODE_BYTES)
        service_fail("the code is too large");
    linker->section_offsets[index] = start;
    return start + section->sh_size;
}

static void place_sections(Linker *linker)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)linker->object;
    const char *names = (const char *)linker->object + linker->sections[header->e_shstrndx].sh_offset;
    uint32_t size = 0, unwind = 0;
    for (uint32_t index = 0; index < linker->section_count; index++) {
        linker->section_offsets[index] = NOT_PLACED;
        if (strcmp(names + linker->sections[index].sh_name, ".eh_frame") == 0)
            unwind = index;
        else if (linker->sections[index].sh_flags & SHF_ALLOC)
            size = place_section(linker, index, size);
    }
    if (!unwind)
        service_fail("the code has no unwind table");
    size = place_section(linker, unwind, size);
    linker->code->layout.unwind = linker->section_offsets[unwind];
    linker->code->layout.unwind_size = linker->sections[unwind].sh_size;
    linker->jumps_offset = ALIGN_UP(size, JUMP_BYTES);
}

static void add_import(Linker *linker, uint32_t symbol, const char *name)
{
    for (size_t position = 0; position < COUNT_OF(import_names); position++) {
        if (strcmp(import_names[position], name) == 0) {
            uint32_t slot = linker->code->layout.import_count++;
            linker->symbol_slots[symbol] = slot;
            linker->imports[slot] = position;
            return;
        }
    }
    service_fail("the code calls %s, which the driver does not supply", name);
}

static void resolve_symbols(Linker *linker, const char *entry_name)
{
    CodeLayout *layout = &linker->code->layout;
    layout->entry = NOT_PLACED;
    for (uint32_t index = 1; index < linker->symbol_count; index++) {
        const Elf64_Sym *symbol = &linker->symbols[index];
        const char *name = linker->symbol_names + symbol->st_name;
        if (symbol->st_shndx == SHN_UNDEF) {
            add_import(linker, index, name);
        } else if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && strcmp(name, entry_name) == 0) {
            layout->entry = linker->section_offsets[symbol->st_shndx] + symbol->st_value;
        }
    }
    linker->table_offset = linker->jumps_offset + layout->import_count * JUMP_BYTES;
    layout->size = linker->table_offset + layout->import_count * SLOT_BYTES;
    if (layout->entry == NOT_PLACED)
        service_fail("the code has no function %s", entry_name);
}

static void write_distance(const Linker *linker, uint32_t place, int64_t target)
{
    int32_t distance = (int32_t)(target - place);
    memcpy(linker->code->bytes + place, &distance, sizeof distance);
}

static void write_contents(const Linker *linker)
{
    MachineCode *code = linker->code;
    code->bytes = malloc(code->layout.size);
    memset(code->bytes, TRAP_OPCODE, code->layout.size);

    for (uint32_t index = 0; index < linker->section_count; index++) {
        const Elf64_Shdr *section = &linker->sections[index];
        if (linker->section_offsets[index] != NOT_PLACED)
            memcpy(code->bytes + linker->section_offsets[index], linker->object + section->sh_offset,
                   section->sh_size);
    }
    for (uint32_t slot = 0; slot < code->layout.import_count; slot++) {
        static const uint8_t jump_through_memory[] = {0xff, 0x25}; /* then a distance, from its own end */
        uint32_t jump = linker->jumps_offset + slot * JUMP_BYTES;
        uint32_t address = linker->table_offset + slot * SLOT_BYTES;
        memcpy(code->bytes + jump, jump_through_memory, sizeof jump_through_memory);
        write_distance(linker, jump + sizeof jump_through_memory, address - (int64_t)sizeof(int32_t));
        memcpy(code->bytes + address, &linker->imports[slot], SLOT_BYTES);
    }
}

/* The offset that a relocation points to, or NOT_PLACED if it would depend on where the code is loaded. */
static uint32_t relocation_target(const Linker *linker, const Elf64_Rela *relocation)
{
    uint32_t index = ELF64_R_SYM(relocation->r_info);
    const Elf64_Sym *symbol = &linker->symbols[index];
    bool imported = index != 0 && symbol->st_shndx == SHN_UNDEF;

    switch (ELF64_R_TYPE(relocation->r_info)) {
    case R_X86_64_PC32:
    case R_X86_64_PLT32:
        if (imported)
            return linker->jumps_offset + linker->symbol_slots[index] * JUMP_BYTES;
        if (symbol->st_shndx >= linker->section_count ||
            linker->section_offsets[symbol->st_shndx] == NOT_PLACED)
            return NOT_PLACED;
        return linker->section_offsets[symbol->st_shndx] + symbol->st_value;
    case R_X86_64_GOTPCREL:
    case R_X86_64_GOTPCRELX:
    case R_X86_64_REX_GOTPCRELX:
        return imported ? linker->table_offset + linker->symbol_slots[index] * SLOT_BYTES : NOT_PLACED;
    default: return NOT_PLACED;
    }
}

static void relocate(const Linker *linker)
{
    for (uint32_t index = 0; index < linker->section_count; index++) {
        const Elf64_Shdr *section = &linker->sections[index];
        if (section->sh_type != SHT_RELA || linker->section_offsets[section->sh_info] == NOT_PLACED)
            continue;
        const Elf64_Rela *relocation = (const Elf64_Rela *)(linker->object + section->sh_offset);
        for (size_t left = section->sh_size / sizeof *relocation; left > 0; left--, relocation++) {
            uint32_t target = relocation_target(linker, relocation);
            if (target == NOT_PLACED)
                service_fail("the code is not position-independent (relocation type %u)",
                             (uint32_t)ELF64_R_TYPE(relocation->r_info));
            write_distance(linker, linker->section_offsets[section->sh_info] + relocation->r_offset,
                           target + relocation->r_addend);
        }
    }
}

void flatten_object(const void *object, const char *entry_name, MachineCode *code)
{
    const Elf64_Ehdr *header = object;
    Linker linker = {
        .object = object,
        .sections = (const Elf64_Shdr *)((const uint8_t *)object + header->e_shoff),
        .section_count = header->e_shnum,
        .code = code,
    };
    find_symbols(&linker);
    if (linker.symbol_count == 0)
        service_fail("the code has no symbols");
    linker.section_offsets = calloc((size_t)linker.section_count + linker.symbol_count, sizeof(uint32_t));
    linker.symbol_slots = linker.section_offsets + linker.section_count;

    place_sections(&linker);
    resolve_symbols(&linker, entry_name);
    write_contents(&linker);
    relocate(&linker);
    free(linker.section_offsets);
}
