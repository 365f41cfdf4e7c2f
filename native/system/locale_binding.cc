#include <langinfo.h>

#include <climits>
#include <clocale>
#include <memory>
#include <type_traits>

#include "support/area.h"

namespace perf_node {
namespace {

// Asks libc, as perf does, and leaves the process's own locale alone. Intl has other rules and is slow to start.
Napi::Value NumberStyle(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::unique_ptr<std::remove_pointer_t<locale_t>, void (*)(locale_t)> locale(
      newlocale(LC_NUMERIC_MASK, "", nullptr), freelocale);
  if (!locale) return env.Undefined();

  const auto groups = Napi::Array::New(env);
#ifdef GROUPING
  for (const char* size = nl_langinfo_l(GROUPING, locale.get()); *size != 0; size++) {
    const auto digits = static_cast<unsigned char>(*size);
    groups.Set(groups.Length(), digits >= SCHAR_MAX ? 0 : digits);
  }
#endif
  const auto style = Napi::Object::New(env);
  style.Set("point", nl_langinfo_l(RADIXCHAR, locale.get()));
  style.Set("separator", nl_langinfo_l(THOUSEP, locale.get()));
  style.Set("groups", groups);
  return style;
}

void Export(Napi::Env env, Napi::Object exports) { exports.Set("numberStyle", Napi::Function::New<NumberStyle>(env)); }

const Area kArea("locale", Export);

}  // namespace
}  // namespace perf_node
