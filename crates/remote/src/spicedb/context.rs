//! Reading a relationship's stored context, however deeply it is nested.
//!
//! `prost` gives up on a whole answer once 100 messages are inside one another, and SpiceDB stores
//! far deeper values than that. So a context arrives as bytes, and is decoded one level at a time.

use prost::Message;
use serde_json::Value;
use whocan_types::{Context, MAX_STORED_CONTEXT_DEPTH};

use super::messages as pb;
use crate::{deep_contexts::mark, dialect::number};

/// None if the bytes are not a `google.protobuf.Struct`.
pub(super) fn decode(bytes: &[u8]) -> Option<Context> {
    decode_object(bytes, MAX_STORED_CONTEXT_DEPTH)
}

fn decode_object(bytes: &[u8], levels: usize) -> Option<Context> {
    let entries = pb::ShallowStruct::decode(bytes).ok()?.entries.into_iter();
    entries.map(|entry| Some((entry.key, decode_value(entry.value, levels)?))).collect()
}

fn decode_value(value: pb::ShallowValue, levels: usize) -> Option<Value> {
    let pb::ShallowValue { number: double, text, flag, object, list } = value;
    Some(match (object, list) {
        (None, None) => double
            .map(number)
            .or(text.map(Value::from))
            .or(flag.map(Value::from))
            .unwrap_or_default(),
        _ if levels == 0 => mark(),
        (Some(object), _) => decode_object(&object, levels - 1)?.into(),
        (None, Some(list)) => {
            let items = pb::ShallowList::decode(&*list).ok()?.items.into_iter();
            items.map(|item| decode_value(item, levels - 1)).collect::<Option<_>>()?
        }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{super::values::to_struct, *};
    use crate::deep_contexts::truncate;

    #[test]
    fn every_kind_of_value_comes_back() {
        let all = json!({"a": [null, true, false, 0, -1.5, "", "é", [], {}, {"b": {"": [2]}}]});
        let context = all.as_object().unwrap();
        assert_eq!(decode(&to_struct(context).encode_to_vec()).as_ref(), Some(context));
    }

    #[test]
    fn thousands_of_levels_are_cut_off_as_our_own_copy_is() {
        let wrap = |inner, _| {
            let list = pb::ShallowList { items: vec![inner] }.encode_to_vec();
            pb::ShallowValue { list: Some(list), ..Default::default() }
        };
        let value = (0..10_000).fold(pb::ShallowValue::default(), wrap);
        let entries = vec![pb::ShallowEntry { key: "deep".into(), value }];
        let theirs = decode(&pb::ShallowStruct { entries }.encode_to_vec()).unwrap();
        assert!(whocan_types::is_deeper_than(&theirs["deep"], MAX_STORED_CONTEXT_DEPTH));

        let deep = (0..100).fold(Value::Null, |inner, _| json!([inner]));
        let mut ours = Context::from_iter([("deep".into(), deep)]);
        truncate(&mut ours);
        assert_eq!(ours, theirs);
    }
}
