/* A debugger reads a list of ELF objects in memory, and has a breakpoint where the list changes. Each object
 * here has one symbol and the code's unwind table. See "JIT Compilation Interface" in GDB's manual. */
#include "debugger.h"

#include <elf.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __aarch64__
#define OWN_MACHINE EM_AARCH64
#else
#define OWN_MACHINE EM_X86_64
#endif

enum { SECTION_TEXT = 1, SECTION_UNWIND, SECTION_SYMBOLS, SECTION_STRINGS, SECTION_COUNT };

typedef struct {
    char none[1], text[sizeof ".text"], unwind[sizeof ".eh_frame"], symbols[sizeof ".symtab"],
        strings[sizeof ".strtab"], function[MAX_SPAN_NAME];
} Strings;

/* The unwind table follows. */
typedef struct {
    Elf64_Ehdr header;
    Elf64_Shdr sections[SECTION_COUNT];
    Elf64_Sym symbols[2];
    Strings strings;
} Image;

/* The debugger knows the first four members. */
struct DebuggerEntry {
    DebuggerEntry *next, *previous;
    const Image *object;
    uint64_t object_size;
    Image image;
    uint8_t unwind[];
};

typedef enum { ACTION_NONE, ACTION_REGISTER, ACTION_UNREGISTER } Action;

typedef struct {
    uint32_t version, action;
    DebuggerEntry *relevant, *first;
} Registry;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Registry registry __asm__("inlay_jit_registry") = {.version = 1};

static void announce(void) __asm__("inlay_jit_announce");
__attribute__((noinline)) static void announce(void)
{
    __asm__ volatile("" : : : "memory");
}

/* Exported, for a driver that is stripped. The driver uses its own names, since the process may have another
 * JIT with these. */
#define EXPORTED_AS(name, original) __asm__(name) __attribute__((alias(original), visibility("default")))
extern Registry exported_registry EXPORTED_AS("__jit_debug_descriptor", "inlay_jit_registry");
void exported_announce(void) EXPORTED_AS("__jit_debug_register_code", "inlay_jit_announce");

static void take_lock(void)
{
    pthread_mutex_lock(&lock);
}

static void drop_lock(void)
{
    pthread_mutex_unlock(&lock);
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(take_lock, drop_lock, drop_lock);
}

static Image describe(uintptr_t address, const CodeLayout *layout)
{
    return (Image){
        .header = {.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
                   .e_type = ET_EXEC,
                   .e_machine = OWN_MACHINE,
                   .e_version = EV_CURRENT,
                   .e_shoff = offsetof(Image, sections),
                   .e_ehsize = sizeof(Elf64_Ehdr),
                   .e_shentsize = sizeof(Elf64_Shdr),
                   .e_shnum = SECTION_COUNT,
                   .e_shstrndx = SECTION_STRINGS},
        .sections[SECTION_TEXT] = {.sh_name = offsetof(Strings, text),
                                   .sh_type = SHT_NOBITS,
                                   .sh_flags = SHF_ALLOC | SHF_EXECINSTR,
                                   .sh_addr = address,
                                   .sh_size = layout->unwind},
        .sections[SECTION_UNWIND] = {.sh_name = offsetof(Strings, unwind),
                                     .sh_type = SHT_PROGBITS,
                                     .sh_flags = SHF_ALLOC,
                                     .sh_addr = address + layout->unwind,
                                     .sh_offset = sizeof(Image),
                                     .sh_size = layout->unwind_size},
        .sections[SECTION_SYMBOLS] = {.sh_name = offsetof(Strings, symbols),
                                      .sh_type = SHT_SYMTAB,
                                      .sh_offset = offsetof(Image, symbols),
                                      .sh_size = 2 * sizeof(Elf64_Sym),
                                      .sh_link = SECTION_STRINGS,
                                      .sh_info = 1,
                                      .sh_entsize = sizeof(Elf64_Sym)},
        .sections[SECTION_STRINGS] = {.sh_name = offsetof(Strings, strings),
                                      .sh_type = SHT_STRTAB,
                                      .sh_offset = offsetof(Image, strings),
                                      .sh_size = sizeof(Strings)},
        .symbols[1] = {.st_name = offsetof(Strings, function),
                       .st_info = ELF64_ST_INFO(STB_GLOBAL, STT_FUNC),
                       .st_shndx = SECTION_TEXT,
                       .st_value = address,
                       .st_size = layout->unwind},
        .strings = {"", ".text", ".eh_frame", ".symtab", ".strtab"},
    };
}

/* The lock is held. */
static void tell(Action action, DebuggerEntry *entry)
{
    registry.action = action;
    registry.relevant = entry;
    announce();
}

DebuggerEntry *debugger_add(const uint8_t *memory, const CodeLayout *layout, const char *name)
{
    DebuggerEntry *entry = calloc(1, sizeof *entry + layout->unwind_size);
    if (!entry)
        return NULL;
    entry->object = &entry->image;
    entry->object_size = sizeof(Image) + layout->unwind_size;
    entry->image = describe((uintptr_t)memory, layout);
    (void)snprintf(entry->image.strings.function, sizeof entry->image.strings.function, "%s", name);
    memcpy(entry->unwind, memory + layout->unwind, layout->unwind_size);

    take_lock();
    entry->next = registry.first;
    if (entry->next)
        entry->next->previous = entry;
    registry.first = entry;
    tell(ACTION_REGISTER, entry);
    drop_lock();
    return entry;
}

void debugger_remove(DebuggerEntry *entry)
{
    take_lock();
    *(entry->previous ? &entry->previous->next : &registry.first) = entry->next;
    if (entry->next)
        entry->next->previous = entry->previous;
    tell(ACTION_UNREGISTER, entry);
    drop_lock();
    free(entry);
}
