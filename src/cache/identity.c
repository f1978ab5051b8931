#include "identity.h"

#include "cache.h"
#include "codegen.h"

#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static Key driver_id, codegen_id;
static char folder[PATH_MAX], codegen_path[PATH_MAX], helper_path[PATH_MAX];

static bool find_id_among_notes(const uint8_t *notes, size_t size, Key *id)
{
    for (size_t offset = 0; offset + sizeof(Elf64_Nhdr) <= size;) {
        Elf64_Nhdr note;
        memcpy(&note, notes + offset, sizeof note);
        size_t contents = offset + sizeof note + ALIGN_UP((size_t)note.n_namesz, 4);
        offset = contents + ALIGN_UP((size_t)note.n_descsz, 4);
        if (note.n_type == NT_GNU_BUILD_ID && offset <= size) {
            *id = key_of_bytes(notes + contents, note.n_descsz);
            return true;
        }
    }
    return false;
}

/* Linkers put the build id in an object's first page, so that core dumps have it. That page reads the same in
 * the file and in memory. */
static bool find_build_id(const uint8_t *page, Key *id)
{
    Elf64_Ehdr header;
    memcpy(&header, page, sizeof header);
    for (size_t index = 0; index < header.e_phnum; index++) {
        Elf64_Phdr segment;
        size_t offset = header.e_phoff + index * sizeof segment;
        if (offset > FIRST_PAGE_BYTES - sizeof segment)
            break;
        memcpy(&segment, page + offset, sizeof segment);
        if (segment.p_type == PT_NOTE && segment.p_offset < FIRST_PAGE_BYTES &&
            find_id_among_notes(page + segment.p_offset,
                                MIN(segment.p_filesz, FIRST_PAGE_BYTES - segment.p_offset), id))
            return true;
    }
    return false;
}

/* Stands in for a missing build id: nothing that another process stored will match. */
static Key unique_id(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (Key){now.tv_sec, (uint64_t)getpid() << 32 | now.tv_nsec};
}

static void identify_codegen(void)
{
    uint8_t page[FIRST_PAGE_BYTES];
    int file = open(codegen_path, O_RDONLY | O_CLOEXEC);
    if (file < 0 || read(file, page, sizeof page) != sizeof page || !find_build_id(page, &codegen_id))
        codegen_id = unique_id();
    if (file >= 0)
        close(file);
}

/* On loading, since the driver's path may be relative to a working directory that the application then
 * leaves. */
__attribute__((constructor)) static void identify(void)
{
    Dl_info driver;
    bool found = dladdr(&driver_id, &driver);
    if (!found || !find_build_id(driver.dli_fbase, &driver_id))
        driver_id = unique_id();

    if (!found || !realpath(driver.dli_fname, folder)) {
        folder[0] = '\0';
        return;
    }
    *strrchr(folder, '/') = '\0';
    find_private_file(folder, "helper", HELPER_FILE_NAME, helper_path);
    if (find_private_file(folder, "llvm", CODEGEN_FILE_NAME, codegen_path))
        identify_codegen();
}

const char *driver_folder(void)
{
    return folder;
}

Key identity_build_key(Isa isa)
{
    const Key parts[] = {driver_id, codegen_id, {isa, 0}};
    return key_of_bytes(parts, sizeof parts);
}

const char *identity_codegen_path(void)
{
    return codegen_path;
}

const char *identity_helper_path(void)
{
    return helper_path;
}

bool identity_is_our_codegen(const uint8_t first_page[FIRST_PAGE_BYTES])
{
    Key id;
    return !find_build_id(first_page, &id) || key_equal(id, codegen_id);
}
