// Owning handles for PETSc objects.
#pragma once

#include <petscmat.h>

#include <span>
#include <utility>

#include "support/error.h"

namespace fissura {

template <class T, auto destroy>
class Handle {
 public:
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { reset(); }

  operator T() const { return object_; }
  PetscObject object() const { return reinterpret_cast<PetscObject>(object_); }

  /// Where a PETSc constructor puts its result.
  T* out() {
    reset();
    return &object_;
  }

 private:
  void reset() {
    if (object_) static_cast<void>(destroy(&object_));
    object_ = nullptr;
  }
  T object_ = nullptr;
};

using OwnedVec = Handle<Vec, VecDestroy>;
using OwnedMat = Handle<Mat, MatDestroy>;
using OwnedIS = Handle<IS, ISDestroy>;

/// The entries of a Vec on this rank, for as long as the view lives.
class ReadView : public std::span<const double> {
 public:
  explicit ReadView(Vec vec) : vec_(vec) {
    PetscInt n = 0;
    check(VecGetLocalSize(vec, &n));
    check(VecGetArrayRead(vec, &array_));
    static_cast<span&>(*this) = span(array_, static_cast<std::size_t>(n));
  }
  ReadView(const ReadView&) = delete;
  ReadView& operator=(const ReadView&) = delete;
  ~ReadView() { static_cast<void>(VecRestoreArrayRead(vec_, &array_)); }

 private:
  Vec vec_;
  const double* array_ = nullptr;
};

class WriteView : public std::span<double> {
 public:
  explicit WriteView(Vec vec) : vec_(vec) {
    PetscInt n = 0;
    check(VecGetLocalSize(vec, &n));
    check(VecGetArray(vec, &array_));
    static_cast<span&>(*this) = span(array_, static_cast<std::size_t>(n));
  }
  WriteView(const WriteView&) = delete;
  WriteView& operator=(const WriteView&) = delete;
  ~WriteView() { static_cast<void>(VecRestoreArray(vec_, &array_)); }

 private:
  Vec vec_;
  double* array_ = nullptr;
};

}  // namespace fissura
