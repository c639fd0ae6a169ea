/*
 * A PKCS#11 module that stands in front of SoftHSM and misbehaves on request. A fault is switched on by
 * creating a file of its name in $FAULT_DIR; those marked "once" remove their file. Calls go to $FAULT_DIR/log.
 *
 *   fail-init        C_Initialize fails                 removed          the token is pulled out
 *   crash-sign       once: C_Sign kills the process     crash-always     the same, every time
 *   crash-login      once: C_Login kills the process    drop-sessions    once: all sessions are closed
 *   hang-sign        once: C_Sign never returns         hang-sign-init   once: C_SignInit never returns
 *   mechanisms       the only ones offered, in hex      pin-pad          a keypad; the file holds the PIN
 *   strict-templates searches for certificates, and public keys that are not private, are refused
 *   no-sessions      others hold all the sessions       $FAULT_INIT_LATENCY_MS is added to each C_SignInit
 *   wrong-pins       kept here: the third one locks     $FAULT_LATENCY_MS is added to each C_Sign
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <pkcs11/pkcs11.h>

#define MAX_WRONG_PINS 3

static CK_FUNCTION_LIST_PTR real;
static CK_FUNCTION_LIST faulty;
static CK_SLOT_ID open_slot;

static const char *path_of(const char *name) {
  static __thread char path[4096];
  snprintf(path, sizeof path, "%s/%s", getenv("FAULT_DIR"), name);
  return path;
}

static int is_on(const char *name) { return access(path_of(name), F_OK) == 0; }
static int once(const char *name) { return unlink(path_of(name)) == 0; }

static size_t read_file(const char *name, char *text, size_t size) {
  FILE *file = fopen(path_of(name), "r");
  size_t length = file ? fread(text, 1, size - 1, file) : 0;
  if (file) fclose(file);
  text[length] = 0;
  return length;
}

static void append(const char *name, const char *format, ...) {
  FILE *file = fopen(path_of(name), "a");
  va_list values;
  if (!file) return;
  va_start(values, format);
  vfprintf(file, format, values);
  va_end(values);
  fclose(file);
}

static size_t wrong_pins(void) {
  char marks[16];
  return read_file("wrong-pins", marks, sizeof marks);
}

static int is_offered(CK_MECHANISM_TYPE mechanism) {
  char list[256];
  if (!read_file("mechanisms", list, sizeof list)) return 1;
  for (char *at = list, *end; *at; at = end) {
    if (strtoul(at, &end, 16) == mechanism && end != at) return 1;
    if (end == at) break;
  }
  return 0;
}

/* SoftHSM gives out new handles after this, as a token that was put back would. */
static int is_removed(void) {
  if (is_on("removed") || once("drop-sessions")) real->C_CloseAllSessions(open_slot);
  return is_on("removed");
}

static CK_RV initialize(CK_VOID_PTR pointer) {
  CK_C_INITIALIZE_ARGS arguments = *(CK_C_INITIALIZE_ARGS_PTR)pointer;
  append("log", "C_Initialize %d %s\n", getpid(), arguments.pReserved ? (char *)arguments.pReserved : "-");
  append("log", "environment %s\n", getenv("FAULT_PROBE") ? "set" : "unset");
  arguments.pReserved = NULL;
  return is_on("fail-init") ? CKR_GENERAL_ERROR : real->C_Initialize(&arguments);
}

static CK_RV get_slot_list(CK_BBOOL present, CK_SLOT_ID_PTR slots, CK_ULONG_PTR count) {
  if (!is_on("removed")) return real->C_GetSlotList(present, slots, count);
  *count = 0;
  return CKR_OK;
}

static CK_RV get_token_info(CK_SLOT_ID slot, CK_TOKEN_INFO_PTR info) {
  CK_RV rv = real->C_GetTokenInfo(slot, info);
  if (wrong_pins() == MAX_WRONG_PINS - 1) info->flags |= CKF_USER_PIN_FINAL_TRY;
  if (wrong_pins() >= MAX_WRONG_PINS) info->flags |= CKF_USER_PIN_LOCKED;
  if (is_on("pin-pad")) info->flags |= CKF_PROTECTED_AUTHENTICATION_PATH;
  return rv;
}

static CK_RV get_mechanism_list(CK_SLOT_ID slot, CK_MECHANISM_TYPE_PTR list, CK_ULONG_PTR count) {
  CK_MECHANISM_TYPE all[256];
  CK_ULONG total = 256;
  CK_RV rv = real->C_GetMechanismList(slot, all, &total);
  *count = 0;
  for (CK_ULONG i = 0; rv == CKR_OK && i < total; i++) {
    if (!is_offered(all[i])) continue;
    if (list) list[*count] = all[i];
    ++*count;
  }
  return rv;
}

static CK_RV open_session(CK_SLOT_ID slot, CK_FLAGS flags, CK_VOID_PTR data, CK_NOTIFY notify, CK_SESSION_HANDLE_PTR session) {
  open_slot = slot;
  append("log", "C_OpenSession\n");
  if (is_on("no-sessions")) return CKR_SESSION_COUNT;
  return is_on("removed") ? CKR_TOKEN_NOT_PRESENT : real->C_OpenSession(slot, flags, data, notify, session);
}

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR_PTR pin, CK_ULONG length) {
  char typed[256];
  append("log", "C_Login %lu %s\n", user, length ? "pin" : "keypad");
  if (once("crash-login")) raise(SIGKILL);
  if (wrong_pins() >= MAX_WRONG_PINS) return CKR_PIN_LOCKED;
  if (length == 0 && (length = read_file("pin-pad", typed, sizeof typed))) pin = (CK_UTF8CHAR_PTR)typed;
  CK_RV rv = real->C_Login(session, user, pin, length);
  if (rv == CKR_PIN_INCORRECT) append("wrong-pins", "x");
  if (rv == CKR_OK) once("wrong-pins");
  return rv;
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
  const char *latency = getenv("FAULT_INIT_LATENCY_MS");
  if (is_removed()) return CKR_DEVICE_REMOVED;
  if (once("hang-sign-init")) for (;;) pause();
  if (latency) usleep(1000 * atoi(latency));
  if (gettid() != getpid()) append("log", "thread\n");
  if (!is_offered(mechanism->mechanism)) return CKR_MECHANISM_INVALID;
  CK_RV rv = real->C_SignInit(session, mechanism, key);
  append("log", rv == CKR_OPERATION_ACTIVE ? "overlap\n" : "C_SignInit %lx\n", mechanism->mechanism);
  return rv;
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG length, CK_BYTE_PTR out, CK_ULONG_PTR out_length) {
  const char *latency = getenv("FAULT_LATENCY_MS");
  append("log", "C_Sign %lu\n", length);
  if (once("crash-sign") || is_on("crash-always")) raise(SIGKILL);
  if (once("hang-sign")) for (;;) pause();
  if (latency) usleep(1000 * atoi(latency));
  return real->C_Sign(session, data, length, out, out_length);
}

static int has(CK_ATTRIBUTE_PTR template, CK_ULONG count, CK_ATTRIBUTE_TYPE type, CK_BYTE first) {
  for (CK_ULONG i = 0; i < count; i++) {
    if (template[i].type == type && *(CK_BYTE_PTR)template[i].pValue == first) return 1;
  }
  return 0;
}

static CK_RV find_init(CK_SESSION_HANDLE session, CK_ATTRIBUTE_PTR template, CK_ULONG count) {
  if (is_on("strict-templates") && has(template, count, CKA_CLASS, CKO_CERTIFICATE)) return CKR_ATTRIBUTE_VALUE_INVALID;
  return real->C_FindObjectsInit(session, template, count);
}

static CK_RV generate(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_ATTRIBUTE_PTR public, CK_ULONG public_count,
                      CK_ATTRIBUTE_PTR private, CK_ULONG private_count, CK_OBJECT_HANDLE_PTR a, CK_OBJECT_HANDLE_PTR b) {
  const char *latency = getenv("FAULT_LATENCY_MS");
  append("log", "C_GenerateKeyPair\n");
  if (latency) usleep(1000 * atoi(latency));
  if (is_on("strict-templates") && has(public, public_count, CKA_PRIVATE, CK_FALSE)) return CKR_ATTRIBUTE_VALUE_INVALID;
  return real->C_GenerateKeyPair(session, mechanism, public, public_count, private, private_count, a, b);
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
  void *module = dlopen(getenv("FAULT_TARGET"), RTLD_NOW | RTLD_LOCAL);
  if (!module) return CKR_GENERAL_ERROR;
  ((CK_C_GetFunctionList)dlsym(module, "C_GetFunctionList"))(&real);
  faulty = *real;
  faulty.C_Initialize = initialize;
  faulty.C_GetSlotList = get_slot_list;
  faulty.C_GetTokenInfo = get_token_info;
  faulty.C_GetMechanismList = get_mechanism_list;
  faulty.C_OpenSession = open_session;
  faulty.C_Login = login;
  faulty.C_SignInit = sign_init;
  faulty.C_Sign = sign;
  faulty.C_FindObjectsInit = find_init;
  faulty.C_GenerateKeyPair = generate;
  *list = &faulty;
  return CKR_OK;
}
