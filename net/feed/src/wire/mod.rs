//! T7 EOBI 10.0, byte for byte. Fields have the specification's names, in snake case.

use uncross_core::{Price, Side};
use uncross_eti::wire::QUANTITY_SCALE;
pub use uncross_eti::wire::{I32, I64, Layout, Text, U8, U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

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
        }

        #[cfg(test)]
        impl spec::Describe for $name {
            fn describe(_: &'static str, offset: usize, table: &mut Vec<spec::Field>) {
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
        $(layout! {
            $(#[$doc])*
            $name {
                body_len: U16 = U16::new(size_of::<$name>() as u16),
                template_id: U16 = U16::new($template),
                msg_seq_num: U32 = U32::EMPTY,
                $($field: $type = <$type>::EMPTY,)*
            }
        })*

        /// A message where it lies.
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub enum Message<'a> {
            $($(#[$doc])* $name(&'a $name),)*
            /// One with a template that the venue does not send.
            Other(u16),
        }

        impl<'a> Message<'a> {
            /// `None` if the bytes are not as long as the template says.
            #[inline]
            pub(super) fn view(template: u16, bytes: &'a [u8]) -> Option<Message<'a>> {
                match template {
                    $($template => $name::ref_from_bytes(bytes).ok().map(Message::$name),)*
                    _ => Some(Message::Other(template)),
                }
            }
        }

        #[cfg(test)]
        pub(super) const ALL: &[spec::Template] =
            &[$(($template, stringify!($name), $name::describe),)*];
    };
}

mod messages;
#[cfg(test)]
mod spec;
pub(crate) mod values;

pub use messages::*;
#[cfg(test)]
use spec::Describe;

/// The longest datagram.
pub const DATAGRAM_BYTES_MAX: usize = 1372;

/// A repeating group. All of it is sent, however few entries its counter says are in use.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(transparent)]
pub struct Group<T>(pub [T; 15]);

impl<T: Layout> Layout for Group<T> {
    const EMPTY: Self = Group([T::EMPTY; 15]);
}

/// Why bytes are no EOBI 10.0 datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("byte {offset} of the datagram: {cause}")]
#[non_exhaustive]
pub struct Malformed {
    /// Where the message at fault starts.
    pub offset: usize,
    /// What is wrong with it.
    pub cause: &'static str,
}

/// A datagram whose messages are all whole.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    header: &'a PacketHeader,
    body: &'a [u8],
}

impl<'a> Datagram<'a> {
    /// Checks every length, and copies nothing.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Datagram<'a>, Malformed> {
        let fault = |offset, cause| Err(Malformed { offset, cause });
        if bytes.len() > DATAGRAM_BYTES_MAX {
            return fault(DATAGRAM_BYTES_MAX, "it is longer than 1372 bytes");
        }
        let mut messages = Messages(bytes);
        let Some(Message::PacketHeader(header)) = messages.next() else {
            return fault(0, "it does not start with the PacketHeader of release 10.0");
        };
        let body = messages.0;
        while messages.next().is_some() {}
        match messages.0.len() {
            0 => Ok(Datagram { header, body }),
            left => fault(bytes.len() - left, "BodyLen does not suit the template, or the rest"),
        }
    }

    /// Its header.
    pub fn header(self) -> &'a PacketHeader {
        self.header
    }

    /// The messages after the header.
    pub fn messages(self) -> impl Iterator<Item = Message<'a>> {
        self.frames()
    }

    pub(crate) fn frames(self) -> Messages<'a> {
        Messages(self.body)
    }
}

/// Messages one after another. It stops before the first that is not whole.
pub(crate) struct Messages<'a>(pub &'a [u8]);

impl<'a> Messages<'a> {
    /// The next message, with its MsgSeqNum and its bytes.
    #[inline]
    pub(crate) fn next_frame(&mut self) -> Option<(Message<'a>, Option<u32>, &'a [u8])> {
        let &[a, b, c, d, sequence @ ..] = self.0.first_chunk::<8>()?;
        let length = usize::from(u16::from_le_bytes([a, b]));
        let (bytes, rest) = self.0.split_at_checked(length).filter(|_| length >= 8)?;
        let message = Message::view(u16::from_le_bytes([c, d]), bytes)?;
        self.0 = rest;
        Some((message, U32::new(u32::from_le_bytes(sequence)).get(), bytes))
    }
}

impl<'a> Iterator for Messages<'a> {
    type Item = Message<'a>;

    #[inline]
    fn next(&mut self) -> Option<Message<'a>> {
        self.next_frame().map(|(message, ..)| message)
    }
}

/// The sequence number after this one. Past the last that has a value, it starts again from 1.
#[inline]
pub(crate) fn after(sequence: u32) -> u32 {
    sequence % (u32::MAX - 1) + 1
}

/// A sum too large for the field gives the largest whole quantity.
#[inline]
pub(crate) fn quantity(units: u64) -> I64 {
    (units.min((i64::MAX / QUANTITY_SCALE) as u64) as i64 * QUANTITY_SCALE).into()
}

#[inline]
pub(crate) fn units(field: I64) -> Option<u64> {
    u64::try_from(field.get()? / QUANTITY_SCALE).ok()
}

/// A count too large for the field gives the largest that has a value.
pub(crate) fn count(count: usize) -> U16 {
    (count.min(usize::from(u16::MAX - 1)) as u16).into()
}

#[inline]
pub(crate) fn price(price: impl Into<Option<Price>>) -> I64 {
    price.into().map(Price::raw).into()
}

#[inline]
pub(crate) fn price_in(field: I64) -> Option<Price> {
    field.get().map(Price::from_raw)
}

#[inline]
pub(crate) fn side(side: Side) -> U8 {
    [values::side::BUY, values::side::SELL][side as usize].into()
}

#[inline]
pub(crate) fn side_in(field: U8) -> Option<Side> {
    Side::BOTH.into_iter().find(|&it| side(it) == field)
}
