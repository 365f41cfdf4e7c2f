#pragma once

#include <napi.h>

#include "dwarf/elf_module.h"
#include "support/arguments.h"

#if PERF_NODE_HAS_LIBDW

// The methods that each JS class over an ElfModule has. They are typed as `DwarfParts` in src/native/names.ts.
namespace perf_node {

inline Napi::Value ReadDwarfValue(Napi::Env env, const ElfModule* module) {
  auto units = Napi::Array::New(env);
  if (module != nullptr) {
    for (const auto& [die, name, folder] : module->split_units().skeletons()) {
      auto unit = Napi::Object::New(env);
      unit.Set("name", name == nullptr ? "" : name);
      unit.Set("folder", folder == nullptr ? "" : folder);
      units.Set(units.Length(), unit);
    }
  }
  auto result = Napi::Object::New(env);
  result.Set("problem", module == nullptr ? "" : module->DwarfProblem());
  result.Set("splitUnits", units);
  return result;
}

inline Napi::Value JoinSplitUnitValue(const Napi::CallbackInfo& info, const ElfModule* module) {
  const auto index = static_cast<size_t>(AsInt(info[0]));
  if (module == nullptr || index >= module->split_units().skeletons().size()) {
    throw Napi::RangeError::New(info.Env(), "no such unit");
  }
  return Napi::Boolean::New(info.Env(), module->split_units().Join(index, AsInt(info[1])));
}

}  // namespace perf_node

#endif
