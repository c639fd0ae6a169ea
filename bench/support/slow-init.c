/* A PKCS#11 module that stands in front of $SLOW_TARGET, and adds 10 ms to each C_SignInit. */
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

#include <pkcs11/pkcs11.h>

static CK_FUNCTION_LIST_PTR real;
static CK_FUNCTION_LIST slow;

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
  usleep(10000);
  return real->C_SignInit(session, mechanism, key);
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
  if (!real) {
    void *module = dlopen(getenv("SLOW_TARGET"), RTLD_NOW | RTLD_LOCAL);
    if (!module) return CKR_GENERAL_ERROR;
    ((CK_C_GetFunctionList)dlsym(module, "C_GetFunctionList"))(&real);
    slow = *real;
    slow.C_SignInit = sign_init;
  }
  *list = &slow;
  return CKR_OK;
}
