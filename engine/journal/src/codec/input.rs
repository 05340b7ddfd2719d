//! Reads fields.

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::{MORE, Unfit};

/// Reads zeros past the end, so that a type can gain a last field.
pub(crate) struct Input<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Input<'a> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Input<'a> {
        Input { bytes, at: 0 }
    }

    #[inline(always)]
    pub(crate) fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    #[inline(always)]
    fn byte(&mut self) -> u8 {
        self.at += 1;
        self.bytes.get(self.at - 1).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn flag(&mut self) -> Result<bool, Unfit> {
        let byte = self.byte();
        if byte > 1 { Err(Unfit) } else { Ok(byte == 1) }
    }

    #[inline(always)]
    fn number<T: TryFrom<u64>>(&mut self) -> Result<T, Unfit> {
        let mut number = u64::from(self.byte());
        if number >= 0x80 {
            (number, self.at) = long_number(self.bytes, self.at - 1);
            if self.at == 0 {
                return Err(Unfit);
            }
        }
        T::try_from(number).map_err(|_| Unfit)
    }

    #[inline(always)]
    fn signed<T: TryFrom<i64>>(&mut self) -> Result<T, Unfit> {
        let number: u64 = self.number()?;
        T::try_from((number >> 1) as i64 ^ -((number & 1) as i64)).map_err(|_| Unfit)
    }

    /// No record holds more of anything, and the zeros past its end would never run out.
    fn count(&mut self) -> Result<usize, Unfit> {
        self.number::<u16>().map(usize::from)
    }

    fn counted(&mut self) -> Result<&'a [u8], Unfit> {
        let count = self.count()?;
        let bytes = self.rest().get(..count).ok_or(Unfit)?;
        self.at += count;
        Ok(bytes)
    }
}

/// The number that starts at `at`, and where it ends: at 0 if it has more than 64 bits.
#[inline(never)]
fn long_number(bytes: &[u8], at: usize) -> (u64, usize) {
    let rest = &bytes[at..];
    let word = match (rest.first_chunk(), bytes.last_chunk()) {
        (Some(word), _) => u64::from_le_bytes(*word),
        (None, Some(last)) => u64::from_le_bytes(*last) >> (64 - 8 * rest.len()),
        (None, None) => rest.iter().rfold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    let ends = !word & MORE;
    let word = word & (ends ^ ends.wrapping_sub(1));
    let word = (word & 0x007f_007f_007f_007f) | (word & 0x7f00_7f00_7f00_7f00) >> 1;
    let word = (word & 0x3fff_0000_3fff) | (word & 0x3fff_0000_3fff_0000) >> 2;
    let low = (word & 0xfff_ffff) | (word & 0x0fff_ffff_0000_0000) >> 4;
    if ends != 0 {
        return (low, at + ends.trailing_zeros() as usize / 8 + 1);
    }
    let byte = |place| u64::from(rest.get(place).copied().unwrap_or(0));
    match byte(8) {
        high @ ..0x80 => (low | high << 56, at + 9),
        _ if byte(9) > 1 => (0, 0),
        high => (low | (high & 0x7f) << 56 | byte(9) << 63, at + 10),
    }
}

/// So many values in a row.
struct Parts<'i, 'a>(&'i mut Input<'a>, usize);

impl<'a> de::SeqAccess<'a> for Parts<'_, 'a> {
    type Error = Unfit;

    #[inline(always)]
    fn next_element_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Unfit> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        seed.deserialize(&mut *self.0).map(Some)
    }

    #[inline(always)]
    fn next_element<T: de::Deserialize<'a>>(&mut self) -> Result<Option<T>, Unfit> {
        self.next_element_seed(std::marker::PhantomData)
    }
}

/// Methods that each come to one expression.
macro_rules! methods {
    ($this:ident, $visitor:ident; $($name:ident($($argument:tt: $type:ty),*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name<V: Visitor<'a>>($this, $($argument: $type,)* $visitor: V) -> Result<V::Value, Unfit> {
            $body
        }
    )*};
}

type Name = &'static str;
type Names = &'static [Name];

impl<'a> de::Deserializer<'a> for &mut Input<'a> {
    type Error = Unfit;

    methods! { self, visitor;
        deserialize_bool() = visitor.visit_bool(self.flag()?);
        deserialize_u8() = visitor.visit_u8(self.byte());
        deserialize_u16() = visitor.visit_u16(self.number()?);
        deserialize_u32() = visitor.visit_u32(self.number()?);
        deserialize_u64() = visitor.visit_u64(self.number()?);
        deserialize_i8() = visitor.visit_i8(self.byte() as i8);
        deserialize_i16() = visitor.visit_i16(self.signed()?);
        deserialize_i32() = visitor.visit_i32(self.signed()?);
        deserialize_i64() = visitor.visit_i64(self.signed()?);
        deserialize_str() =
            visitor.visit_borrowed_str(str::from_utf8(self.counted()?).map_err(|_| Unfit)?);
        deserialize_string() = self.deserialize_str(visitor);
        deserialize_bytes() = visitor.visit_borrowed_bytes(self.counted()?);
        deserialize_byte_buf() = self.deserialize_bytes(visitor);
        deserialize_option() =
            if self.flag()? { visitor.visit_some(self) } else { visitor.visit_none() };
        deserialize_unit() = visitor.visit_unit();
        deserialize_unit_struct(_: Name) = visitor.visit_unit();
        deserialize_newtype_struct(_: Name) = visitor.visit_newtype_struct(self);
        deserialize_seq() = self.count().and_then(|count| visitor.visit_seq(Parts(self, count)));
        deserialize_tuple(count: usize) = visitor.visit_seq(Parts(self, count));
        deserialize_tuple_struct(_: Name, count: usize) = visitor.visit_seq(Parts(self, count));
        deserialize_struct(_: Name, fields: Names) = visitor.visit_seq(Parts(self, fields.len()));
        deserialize_enum(_: Name, _: Names) = visitor.visit_enum(self);
    }

    fn deserialize_any<V: Visitor<'a>>(self, _: V) -> Result<V::Value, Unfit> {
        Err(Unfit)
    }

    serde::forward_to_deserialize_any!(<V: Visitor<'a>> f32 f64 char map identifier ignored_any);

    #[inline(always)]
    fn is_human_readable(&self) -> bool {
        false
    }
}

impl<'a> de::EnumAccess<'a> for &mut Input<'a> {
    type Error = Unfit;
    type Variant = Self;

    #[inline(always)]
    fn variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<(S::Value, Self), Unfit> {
        Ok((seed.deserialize(self.number::<u64>()?.into_deserializer())?, self))
    }
}

impl<'a> de::VariantAccess<'a> for &mut Input<'a> {
    type Error = Unfit;

    #[inline(always)]
    fn unit_variant(self) -> Result<(), Unfit> {
        Ok(())
    }

    #[inline(always)]
    fn newtype_variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Unfit> {
        seed.deserialize(self)
    }

    methods! { self, visitor;
        tuple_variant(count: usize) = visitor.visit_seq(Parts(self, count));
        struct_variant(fields: Names) = visitor.visit_seq(Parts(self, fields.len()));
    }
}
