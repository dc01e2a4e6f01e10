#include <cstdlib>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <llvm/Demangle/Demangle.h>

#include "binding/exports.h"
#include "binding/job.h"
#include "binding/values.h"
#include "io/parallel.h"

namespace symlight {
namespace {

/// Starting a thread costs about as much as demangling this many names.
constexpr size_t kNamesForEachThread = 64;

using Text = std::unique_ptr<char, decltype(&std::free)>;

char* demangleOne(const std::string& name) {
  // Without these, MSVC's names read as Itanium's do.
  const auto brief = static_cast<llvm::MSDemangleFlags>(
      llvm::MSDF_NoAccessSpecifier | llvm::MSDF_NoCallingConvention | llvm::MSDF_NoReturnType |
      llvm::MSDF_NoMemberType | llvm::MSDF_NoVariableType);
  if (name.rfind('?', 0) == 0) return llvm::microsoftDemangle(name, nullptr, nullptr, brief);
  if (name.rfind("_R", 0) == 0) return llvm::rustDemangle(name);
  return llvm::itaniumDemangle(name);
}

/// demangle(async, names, threads) gives a string for each name, or null where it has none.
Napi::Value demangle(const Napi::CallbackInfo& info) {
  std::vector<std::string> names = toStrings(info[1]);
  const size_t threads = std::min(toThreadCount(info[2]), names.size() / kNamesForEachThread + 1);
  return runJob(
      info,
      [names = std::move(names), threads] {
        std::vector<Text> texts;
        texts.reserve(names.size());
        for (size_t index = 0; index < names.size(); ++index)
          texts.emplace_back(nullptr, std::free);
        parallelFor(names.size(), threads, [&](size_t index, size_t /*thread*/) {
          texts[index].reset(demangleOne(names[index]));
          return true;
        });
        return texts;
      },
      [](Napi::Env env, const std::vector<Text>& texts) {
        auto result = Napi::Array::New(env, texts.size());
        for (uint32_t index = 0; index < texts.size(); ++index) {
          result.Set(index, texts[index] ? Napi::String::New(env, texts[index].get()) : env.Null());
        }
        return result;
      });
}

}  // namespace

void exportDemangle(Napi::Env env, Napi::Object exports) {
  exports["demangle"] = Napi::Function::New(env, demangle);
}

}  // namespace symlight
