//! The postcard format, for the part of serde that commands and events use.
//!
//! The `postcard` crate spends several times as long on a record as the core does on its command:
//! it copies each number through a buffer, and passes an error back from each byte. Here neither
//! side can fail on a byte. The tests hold both to that crate's bytes.

mod input;
mod output;

use std::fmt;

pub(crate) use input::Input;
pub(crate) use output::Output;

/// The bytes are not of that type, or the type has no stored form.
#[derive(Debug, thiserror::Error)]
#[error("not in the stored form")]
pub(crate) struct Unfit;

impl serde::ser::Error for Unfit {
    fn custom<T: fmt::Display>(_: T) -> Unfit {
        Unfit
    }
}

impl serde::de::Error for Unfit {
    fn custom<T: fmt::Display>(_: T) -> Unfit {
        Unfit
    }
}

/// The bit of each of eight bytes that says that a number goes on.
const MORE: u64 = 0x8080_8080_8080_8080;

#[cfg(test)]
mod tests {
    use serde::{Deserialize, Serialize};

    use super::*;

    #[test]
    fn numbers_of_every_length_have_postcards_bytes_and_read_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, u64::MAX >> bit]);
        for number in edges.chain((0..2_000).map(|_| random.u64(..) >> random.u8(..64))) {
            let fields =
                (number, number as i64, number as u32, number as i32, number as u16, number);
            let mut bytes = [0; 64];
            let mut output = Output { bytes: &mut bytes, end: 0 };
            fields.serialize(&mut output).unwrap();
            let (end, expected) = (output.end, postcard::to_allocvec(&fields).unwrap());
            assert_eq!(bytes[..end], expected);
            assert_eq!(Deserialize::deserialize(&mut Input::new(&expected)).ok(), Some(fields));
        }
    }

    #[test]
    fn a_number_too_large_for_its_type_is_refused() {
        let input = |bytes| Input::new(bytes);
        assert!(u16::deserialize(&mut input(&[0x80, 0x80, 4])).is_err());
        assert!(u32::deserialize(&mut input(&[0x80, 0x80, 0x80, 0x80, 0x10])).is_err());
        assert!(
            u64::deserialize(&mut input(&[255, 255, 255, 255, 255, 255, 255, 255, 255, 2]))
                .is_err()
        );
        assert!(Vec::<u8>::deserialize(&mut input(&[255, 255, 255, 255, 1])).is_err());
    }
}
