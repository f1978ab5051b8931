/* A service's shared object, in whichever process runs it. */
#pragma once

#include "wire.h"

#define SERVICE_ENTRY_NAME "inlay_service"

/* Runs service_main, and catches service_fail. */
typedef void ServiceEntry(const void *request, size_t size, Reply *reply);
__attribute__((visibility("default"))) ServiceEntry inlay_service;

/* Fills in `welcome`. NULL if it fails. The library stays for good. */
ServiceEntry *library_load(const char *path, Welcome *welcome);
