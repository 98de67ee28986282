import type { ColumnType } from '../../arrow/types.js';

// The numbers here, and those of the fields of structs, are from parquet.thrift.

export const MAGIC = 'PAR1';

export enum Codec {
  None = 0,
  Snappy = 1,
}

export enum Encoding {
  Plain = 0,
  OldDictionary = 2,
  Runs = 3,
  OldPacked = 4,
  Dictionary = 8,
}

export enum PageType {
  Data = 0,
  Dictionary = 2,
  DataV2 = 3,
}

export enum Repetition {
  Required,
  Optional,
  Repeated,
}

export enum Annotation {
  Text = 0,
  List = 3,
  Int32 = 17,
  Int64 = 18,
}

export interface StoredType {
  physical: number;
  annotation?: Annotation;
}

/** The types whose values are stored just as Arrow holds them. */
export const STORED_TYPES: Partial<Record<ColumnType['id'], StoredType>> = {
  INTEGER: { physical: 1, annotation: Annotation.Int32 },
  BIGINT: { physical: 2, annotation: Annotation.Int64 },
  FLOAT: { physical: 4 },
  DOUBLE: { physical: 5 },
  VARCHAR: { physical: 6, annotation: Annotation.Text },
  BLOB: { physical: 6 },
};

/** The types of Thrift's compact protocol, in which Parquet writes its metadata. */
export enum ThriftType {
  Stop,
  True,
  False,
  Byte,
  Int16,
  Int32,
  Int64,
  Double,
  Binary,
  List,
  Set,
  Map,
  Struct,
}
