//! The messages, byte for byte. Fields have the specification's names, in snake case.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::Fault;

macro_rules! layout {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty = $empty:expr,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        #[allow(missing_docs, reason = "the specification defines the fields")]
        pub struct $name {
            $(pub $field: $type,)*
        }

        impl Layout for $name {
            const EMPTY: Self = $name { $($field: $empty,)* };

            #[cfg(test)]
            fn describe(_: &str, offset: usize, table: &mut Vec<(&'static str, usize, Vec<u8>)>) {
                $(
                    let at = offset + std::mem::offset_of!($name, $field);
                    <$type>::describe(stringify!($field), at, table);
                )*
            }
        }
    };
}

macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty,)* })*) => {
        $(layout! { $(#[$doc])* $name { $($field: $type = <$type>::EMPTY,)* } })*
    };
}

macro_rules! messages {
    ($($(#[$doc:meta])* $name:ident = $template:literal { $($field:ident: $type:ty,)* })*) => {
        $(
            layout! {
                $(#[$doc])*
                $name {
                    body_len: U32 = U32::new(size_of::<$name>() as u32),
                    template_id: U16 = U16::new($template),
                    $($field: $type = <$type>::EMPTY,)*
                }
            }

            impl Message for $name {
                const TEMPLATE: u16 = $template;
            }
        )*

        #[cfg(test)]
        pub(crate) const ALL: &[(u16, &str, crate::tests::Describe)] =
            &[$(($template, stringify!($name), $name::describe),)*];
    };
}

mod field;
mod order;
mod place;
pub(crate) mod reports;
pub(crate) mod requests;
pub mod values;

pub use field::{Char, I32, I64, Layout, Text, U8, U16, U32, U64};
pub use order::{OrderFields, OrderLayout, QUANTITY_SCALE};
pub(crate) use order::{code, quantity, side};
pub use place::Place;
pub use reports::*;
pub use requests::*;

/// The interface version, as a logon names it.
pub const VERSION: &str = "10.0";
/// The longest message that either side takes. An inbox must hold this much.
pub const MESSAGE_BYTES_MAX: usize = 8192;
/// The most fills or quote entries in one message.
pub const GROUP_MAX: usize = 100;

/// The fixed part of a message. Groups or a text may follow it.
pub trait Message: Layout {
    /// Its TemplateID.
    const TEMPLATE: u16;

    /// Views the start of `bytes` as this message, if it is one, and gives what follows.
    #[inline]
    fn read(bytes: &[u8]) -> Option<(&Self, &[u8])> {
        Self::ref_from_prefix(bytes).ok().filter(|_| bytes[4..6] == Self::TEMPLATE.to_le_bytes())
    }

    /// Appends a message that has nothing after its fixed part.
    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.as_bytes());
    }

    /// Appends the message and `tail`, padded to a multiple of 8, with BodyLen to match.
    #[inline]
    fn write_with(&self, tail: &[u8], out: &mut Vec<u8>) {
        let (start, length) = (out.len(), (size_of::<Self>() + tail.len()).next_multiple_of(8));
        self.write(out);
        out.extend_from_slice(tail);
        out.resize(start + length, 0);
        out[start..start + 4].copy_from_slice(&(length as u32).to_le_bytes());
    }
}

/// The template and the bytes of the first message in `input`, once all of it is there.
///
/// # Errors
/// If its length is impossible, so that the stream cannot be followed.
#[inline]
pub fn frame(input: &[u8]) -> Result<Option<(u16, &[u8])>, Fault> {
    let Some(&length) = input.first_chunk() else {
        return Ok(None);
    };
    let length = u32::from_le_bytes(length);
    if length % 8 != 0 || !(16..=MESSAGE_BYTES_MAX).contains(&(length as usize)) {
        return Err(Fault::value("BodyLen", length, "must be a multiple of 8, from 16 to 8192"));
    }
    let message = input.get(..length as usize);
    Ok(message.map(|bytes| (u16::from_le_bytes([bytes[4], bytes[5]]), bytes)))
}
