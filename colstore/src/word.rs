//! Unsigned integers of each width. A vector holds more values the narrower they are, so the code
//! that touches every value is generic over [`Word`].

use std::borrow::Cow;
use std::ops::{BitXor, Shl, Shr};

use bytemuck::Pod;

pub(crate) trait Word:
    Pod + Ord + Into<u64> + BitXor<Output = Self> + Shl<u32, Output = Self> + Shr<u32, Output = Self>
{
    const BITS: u32;
    const ZERO: Self;

    fn truncated(value: u64) -> Self;
    fn wrapping_add(self, other: Self) -> Self;
    fn wrapping_sub(self, other: Self) -> Self;
    fn words(values: &[Self]) -> Words<'_>;
}

/// A list of words of any one width. [`with_words`] runs generic code on it.
#[derive(Clone, Copy)]
pub(crate) enum Words<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
    U32(&'a [u32]),
    U64(&'a [u64]),
}

macro_rules! with_words {
    ($words:expr, $values:ident => $body:expr) => {
        match $words {
            $crate::word::Words::U8($values) => $body,
            $crate::word::Words::U16($values) => $body,
            $crate::word::Words::U32($values) => $body,
            $crate::word::Words::U64($values) => $body,
        }
    };
}
pub(crate) use with_words;

macro_rules! word {
    ($($type:ty => $variant:ident),*) => {$(
        impl Word for $type {
            const BITS: u32 = <$type>::BITS;
            const ZERO: $type = 0;

            #[inline(always)]
            fn truncated(value: u64) -> $type {
                value as $type
            }

            #[inline(always)]
            fn wrapping_add(self, other: $type) -> $type {
                <$type>::wrapping_add(self, other)
            }

            #[inline(always)]
            fn wrapping_sub(self, other: $type) -> $type {
                <$type>::wrapping_sub(self, other)
            }

            fn words(values: &[$type]) -> Words<'_> {
                Words::$variant(values)
            }
        }
    )*};
}
word!(u8 => U8, u16 => U16, u32 => U32, u64 => U64);

impl<'a> Words<'a> {
    /// The values in 64 bits each, for encoders that are too slow to gain from narrower ones.
    pub(crate) fn widened(self) -> Cow<'a, [u64]> {
        fn widen<W: Word>(values: &[W]) -> Vec<u64> {
            values.iter().map(|&value| value.into()).collect()
        }
        match self {
            Words::U64(values) => values.into(),
            narrow => with_words!(narrow, values => widen(values)).into(),
        }
    }
}

/// Scratch memory that can be used for words of any width.
#[derive(Default)]
pub(crate) struct WordBuffer(Vec<u64>);

impl WordBuffer {
    /// Room for `len` words. It holds whatever was there before.
    pub(crate) fn slots<W: Word>(&mut self, len: usize) -> &mut [W] {
        let needed = (len * size_of::<W>()).div_ceil(size_of::<u64>());
        self.0.resize(needed.max(self.0.len()), 0);
        &mut bytemuck::cast_slice_mut(&mut self.0)[..len]
    }
}
