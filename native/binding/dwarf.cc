#include <memory>
#include <utility>
#include <vector>

#include "binding/dwarf_spec.h"
#include "binding/exports.h"
#include "binding/job.h"
#include "binding/values.h"
#include "dwarf/decoder.h"
#include "dwarf/unit_map.h"

namespace symlight {
namespace {

Napi::Value fromUnitMap(Napi::Env env, const UnitMap& map) {
  auto column = [&](int64_t Interval::* member) {
    auto values = Napi::Float64Array::New(env, map.ranges.size());
    for (size_t index = 0; index < map.ranges.size(); ++index) {
      values[index] = static_cast<double>(map.ranges[index].*member);
    }
    return values;
  };
  auto damage = Napi::Array::New(env);
  for (const UnitDamage& it : map.damage) {
    auto entry = Napi::Object::New(env);
    entry["offset"] = static_cast<double>(it.offset);
    entry["reason"] = it.reason;
    damage.Set(damage.Length(), entry);
  }
  auto result = Napi::Object::New(env);
  result["starts"] = column(&Interval::start);
  result["ends"] = column(&Interval::end);
  result["units"] = column(&Interval::value);
  result["damage"] = damage;
  return result;
}

Napi::Value fromUnitResults(Napi::Env env, const std::vector<UnitResult>& units) {
  auto list = Napi::Array::New(env, units.size());
  for (uint32_t index = 0; index < units.size(); ++index) {
    const UnitResult& unit = units[index];
    auto entry = Napi::Object::New(env);
    if (unit.table.empty()) {
      entry["damage"] = unit.damage;
    } else {
      entry["table"] = fromBytes(env, unit.table);
    }
    if (!unit.dwoName.empty()) {
      entry["dwoName"] = unit.dwoName;
      entry["buildFolder"] = unit.buildFolder;
    }
    list.Set(index, entry);
  }
  return list;
}

/// Running jobs share the file, so closing or collecting this object never pulls it from under one.
class Dwarf final : public Napi::ObjectWrap<Dwarf> {
 public:
  explicit Dwarf(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const auto object = info[0].As<Napi::Object>();
    DwarfSpec spec = toDwarfSpec(object);
    spec.supplement = fileOf(object.Get("supplement"));
    file_ = std::make_shared<DwarfFile>(std::move(spec));
  }

  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Dwarf",
        {InstanceMethod("mapUnits", &Dwarf::map), InstanceMethod("decodeUnits", &Dwarf::decode),
         InstanceMethod("residentBytes", &Dwarf::residentBytes),
         InstanceMethod("close", &Dwarf::close)});
  }

 private:
  static std::shared_ptr<DwarfFile> fileOf(Napi::Value value) {
    return value.IsObject() ? Unwrap(value.As<Napi::Object>())->openFile() : nullptr;
  }

  std::shared_ptr<DwarfFile> openFile() const {
    if (!file_) throw Napi::Error::New(Env(), "the file is closed");
    return file_;
  }

  /// mapUnits(async, complete, threads)
  Napi::Value map(const Napi::CallbackInfo& info) {
    return runJob(
        info,
        [file = openFile(), complete = info[1].ToBoolean().Value(),
         threads = toThreadCount(info[2])] { return mapUnits(*file, complete, threads); },
        fromUnitMap);
  }

  /// decodeUnits(async, offsets, splitFiles, detail, threads, budgetBytes)
  Napi::Value decode(const Napi::CallbackInfo& info) {
    const auto offsets = info[1].As<Napi::Float64Array>();
    const auto splitFiles = info[2].As<Napi::Array>();
    std::vector<UnitRequest> requests(offsets.ElementLength());
    const uint32_t splitCount = splitFiles.Length();
    for (uint32_t index = 0; index < requests.size(); ++index) {
      requests[index].offset = static_cast<uint64_t>(offsets[index]);
      if (index < splitCount) requests[index].split = fileOf(splitFiles.Get(index));
    }
    return runJob(
        info,
        [file = openFile(), requests = std::move(requests),
         detail = Detail{static_cast<uint32_t>(toUnsigned(info[3]))},
         threads = toThreadCount(info[4]), budgetBytes = toUnsigned(info[5])] {
          return decodeUnits(*file, requests, detail, threads, budgetBytes);
        },
        fromUnitResults);
  }

  Napi::Value residentBytes(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), file_ ? static_cast<double>(file_->residentBytes()) : 0);
  }

  void close(const Napi::CallbackInfo& /*info*/) { file_.reset(); }

  std::shared_ptr<DwarfFile> file_;
};

}  // namespace

void exportDwarf(Napi::Env env, Napi::Object exports) { exports["Dwarf"] = Dwarf::define(env); }

}  // namespace symlight
