# The parts of the BeesBook lab's .bbb files that the tracker reads, in both layouts.
# Only ordinals and types matter. Data has the encoding of a list of bytes, and is quicker to read.
@0xd3b6f1c07a4e9b21;

struct Container2017 {
  id @0 :UInt64;
  sources @1 :AnyPointer;
  start @2 :Float64;
  end @3 :Float64;
  frames @4 :List(Frame2017);
  camera @5 :UInt16;
  hive @6 :UInt16;
  transformation @7 :List(Float32);
}

struct Frame2017 {
  id @0 :UInt64;
  source @1 :UInt32;
  time @2 :Float64;
  step @3 :UInt32;
  union {
    fitted @4 :AnyPointer;
    detections @5 :List(Detection2017);
    truth @7 :AnyPointer;
  }
  index @6 :UInt32;
}

struct Detection2017 {
  index @0 :UInt16;
  y @1 :UInt16;
  x @2 :UInt16;
  hiveY @3 :UInt16;
  hiveX @4 :UInt16;
  orientation @5 :Float32;
  pitch @6 :Float32;
  roll @7 :Float32;
  radius @8 :Float32;
  score @9 :Float32;
  bits @10 :Data;
  descriptor @11 :Data;
}

struct Container2019 {
  id @0 :UInt64;
  sources @1 :AnyPointer;
  start @2 :Float64;
  end @3 :Float64;
  frames @4 :List(Frame2019);
  camera @5 :UInt16;
}

struct Frame2019 {
  id @0 :UInt64;
  source @1 :UInt32;
  index @2 :UInt32;
  time @3 :Float64;
  detections @4 :List(Detection2019);
  untagged @5 :AnyPointer;
  truth @6 :AnyPointer;
}

struct Detection2019 {
  index @0 :UInt16;
  y @1 :UInt16;
  x @2 :UInt16;
  orientation @3 :Float32;
  pitch @4 :Float32;
  roll @5 :Float32;
  radius @6 :Float32;
  score @7 :Float32;
  bits @8 :Data;
}
