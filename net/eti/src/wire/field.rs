//! The types of fields. Each has an alignment of 1 and a marker that means "no value".

use std::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// A field, or a run of fields.
pub trait Layout: FromBytes + IntoBytes + Immutable + KnownLayout + Unaligned + Copy {
    /// With no value in any field, but for a message's length and template.
    const EMPTY: Self;

    /// Lists each field's name, offset and no-value marker.
    #[cfg(test)]
    fn describe(
        name: &'static str,
        offset: usize,
        table: &mut Vec<(&'static str, usize, Vec<u8>)>,
    ) {
        table.push((name, offset, Self::EMPTY.as_bytes().to_vec()));
    }
}

macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident($type:ty, $none:expr);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(transparent)]
        pub struct $name([u8; size_of::<$type>()]);

        impl $name {
            /// A field that holds `value`.
            #[inline]
            pub const fn new(value: $type) -> Self {
                $name(value.to_le_bytes())
            }

            /// The value, if there is one.
            #[inline]
            pub fn get(self) -> Option<$type> {
                Some(<$type>::from_le_bytes(self.0)).filter(|&value| value != $none)
            }
        }

        impl Layout for $name {
            const EMPTY: Self = $name::new($none);
        }

        impl From<$type> for $name {
            #[inline]
            fn from(value: $type) -> Self {
                $name::new(value)
            }
        }

        impl From<Option<$type>> for $name {
            #[inline]
            fn from(value: Option<$type>) -> Self {
                value.unwrap_or($none).into()
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.get().fmt(f)
            }
        }
    )*};
}

numbers! {
    /// One ASCII character.
    Char(u8, 0);
    /// An unsigned integer.
    U8(u8, u8::MAX);
    /// An unsigned integer.
    U16(u16, u16::MAX);
    /// An unsigned integer, or a date as YYYYMMDD.
    U32(u32, u32::MAX);
    /// An unsigned integer, or nanoseconds since 1970.
    U64(u64, u64::MAX);
    /// A signed integer.
    I32(i32, i32::MIN);
    /// A signed integer, a price with eight decimals, or a quantity or percentage with four.
    I64(i64, i64::MIN);
}

/// Text or data, padded with zero bytes.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Text<const N: usize>(pub [u8; N]);

impl<const N: usize> Text<N> {
    /// As much of `text` as fits.
    pub fn new(text: &str) -> Self {
        Text(std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0)))
    }

    /// The bytes before the first zero.
    pub fn get(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}

impl<const N: usize> Layout for Text<N> {
    const EMPTY: Self = Text([0; N]);
}
