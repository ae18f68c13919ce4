//! Typed indices, which keep a position in one list from being used for another.

/// Defines an index type. With `for Item`, it can index a `Vec<Item>`; any other list needs
/// `index()`.
macro_rules! index_type {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident $(for $item:ident $(<$parameter:ident>)?)?
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        #[allow(dead_code, reason = "not every index type needs every method")]
        impl $name {
            /// The index of no item. It is past the end of every list.
            pub const NONE: Self = $name(u32::MAX);

            #[inline(always)]
            pub const fn new(position: usize) -> Self {
                $name(position as u32)
            }

            #[inline(always)]
            pub const fn from_raw(raw: u32) -> Self {
                $name(raw)
            }

            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            #[inline(always)]
            pub const fn raw(self) -> u32 {
                self.0
            }

            /// The indices from this one up to, but without, `end`.
            #[inline(always)]
            pub fn up_to(self, end: Self) -> impl DoubleEndedIterator<Item = Self> + Clone {
                (self.0..end.0).map($name)
            }

            $(
                /// Appends an item to a list, and returns its index.
                #[inline(always)]
                fn push$(<$parameter>)?(
                    list: &mut Vec<$item$(<$parameter>)?>,
                    item: $item$(<$parameter>)?,
                ) -> Self {
                    list.push(item);
                    Self::new(list.len() - 1)
                }
            )?
        }

        $(
            impl$(<$parameter>)? core::ops::Index<$name> for Vec<$item$(<$parameter>)?> {
                type Output = $item$(<$parameter>)?;

                #[inline(always)]
                fn index(&self, index: $name) -> &Self::Output {
                    &self[index.index()]
                }
            }

            impl$(<$parameter>)? core::ops::IndexMut<$name> for Vec<$item$(<$parameter>)?> {
                #[inline(always)]
                fn index_mut(&mut self, index: $name) -> &mut Self::Output {
                    &mut self[index.index()]
                }
            }
        )?
    };
}

pub(crate) use index_type;
