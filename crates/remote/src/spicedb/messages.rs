//! The messages of `authzed.api.v1`, with only the fields that are used.
//!
//! A member of a `oneof` is declared as an optional field, which is the same on the wire.
//! So is a `Struct` that is declared as bytes, because another application may nest it to any depth.

use prost::Message;
use prost_types::{Struct, Timestamp};

pub const TOUCH: i32 = 2;
pub const DELETE: i32 = 3;

pub const CHECK_DENIED: i32 = 1;
pub const CHECK_ALLOWED: i32 = 2;
pub const CHECK_CONDITIONAL: i32 = 3;

pub const LOOKUP_ALLOWED: i32 = 1;
pub const LOOKUP_CONDITIONAL: i32 = 2;

pub const WATCH_RELATIONSHIPS: i32 = 1;
pub const WATCH_CHECKPOINTS: i32 = 3;

/// Each field is `tag name: type = how prost encodes it`.
macro_rules! messages {
    ($($message:ident { $($tag:literal $field:ident: $type:ty = $($how:ident)+),* $(,)? })*) => {$(
        #[derive(Clone, PartialEq, Message)]
        pub struct $message {
            $(#[prost($($how),+, tag = $tag)] pub $field: $type,)*
        }
    )*};
}

messages! {
    Token { 1 token: String = string }
    Consistency {
        3 at_exact_snapshot: Option<Token> = message optional,
        4 fully_consistent: Option<bool> = bool optional,
    }
    Object { 1 object_type: String = string, 2 object_id: String = string }
    Subject { 1 object: Object = message required, 2 relation: String = string }
    Caveat { 1 name: String = string, 2 context: Option<Vec<u8>> = bytes optional }
    Relationship {
        1 resource: Object = message required,
        2 relation: String = string,
        3 subject: Subject = message required,
        4 caveat: Option<Caveat> = message optional,
        5 expires_at: Option<Timestamp> = message optional,
    }
    Update { 1 operation: i32 = int32, 2 relationship: Relationship = message required }
    MissingContext { 1 names: Vec<String> = string repeated }

    Status {
        1 code: i32 = int32,
        2 message: String = string,
        3 details: Vec<Detail> = message repeated,
    }
    Detail { 1 type_url: String = string, 2 value: Vec<u8> = bytes }
    ErrorInfo { 1 reason: String = string }

    ReadSchemaResponse { 1 schema_text: String = string }
    WriteSchemaRequest { 1 schema: String = string }

    WriteRequest {
        1 updates: Vec<Update> = message repeated,
        3 metadata: Option<Struct> = message optional,
    }

    WriteResponse { 1 written_at: Option<Token> = message optional }

    RelationFilter { 1 relation: String = string }
    SubjectFilter {
        1 subject_type: String = string,
        2 subject_id: String = string,
        3 relation: RelationFilter = message required,
    }
    Filter {
        1 resource_type: String = string,
        2 resource_id: String = string,
        3 relation: String = string,
        4 subject: SubjectFilter = message required,
    }
    ReadRequest { 1 consistency: Consistency = message required, 2 filter: Filter = message required }
    ReadResponse { 2 relationship: Relationship = message required }
    ExportRequest { 1 consistency: Consistency = message required, 2 page_size: u32 = uint32 }
    ExportResponse { 2 relationships: Vec<Relationship> = message repeated }

    WatchRequest { 2 start_cursor: Token = message required, 4 kinds: Vec<i32> = int32 repeated }
    WatchResponse {
        1 updates: Vec<Update> = message repeated,
        2 changes_through: Option<Token> = message optional,
        3 metadata: Option<Vec<u8>> = bytes optional,
    }

    Check {
        1 resource: Object = message required,
        2 permission: String = string,
        3 subject: Subject = message required,
        4 context: Option<Struct> = message optional,
    }
    Answer { 1 permissionship: i32 = int32, 2 missing: MissingContext = message required }
    CheckPair {
        1 request: Check = message required,
        2 answer: Answer = message required,
        3 error: Option<Status> = message optional,
    }
    CheckBulkRequest {
        1 consistency: Consistency = message required,
        2 items: Vec<Check> = message repeated,
    }
    CheckBulkResponse {
        1 checked_at: Option<Token> = message optional,
        2 pairs: Vec<CheckPair> = message repeated,
    }

    LookupResourcesRequest {
        1 consistency: Consistency = message required,
        2 resource_type: String = string,
        3 permission: String = string,
        4 subject: Subject = message required,
        5 context: Option<Struct> = message optional,
    }
    LookupResourcesResponse {
        2 id: String = string,
        3 permissionship: i32 = int32,
        4 missing: MissingContext = message required,
    }
    LookupSubjectsRequest {
        1 consistency: Consistency = message required,
        2 resource: Object = message required,
        3 permission: String = string,
        4 subject_type: String = string,
        5 subject_relation: String = string,
        6 context: Option<Struct> = message optional,
    }
    ResolvedSubject {
        1 id: String = string,
        2 permissionship: i32 = int32,
        3 missing: MissingContext = message required,
    }
    LookupSubjectsResponse {
        6 subject: ResolvedSubject = message required,
        7 excluded: Vec<ResolvedSubject> = message repeated,
    }
}

// One level of a `google.protobuf.Struct`. A value with none of its fields is null.
messages! {
    ShallowStruct { 1 entries: Vec<ShallowEntry> = message repeated }
    ShallowEntry { 1 key: String = string, 2 value: ShallowValue = message required }
    ShallowList { 1 items: Vec<ShallowValue> = message repeated }
    ShallowValue {
        2 number: Option<f64> = double optional,
        3 text: Option<String> = string optional,
        4 flag: Option<bool> = bool optional,
        5 object: Option<Vec<u8>> = bytes optional,
        6 list: Option<Vec<u8>> = bytes optional,
    }
}
