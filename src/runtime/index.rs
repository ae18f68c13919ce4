//! Typed indices, which keep a position in one list from being used for another.

/// Defines an index type for lists of `$item`.
macro_rules! index_type {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident for $item:ty) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        #[allow(dead_code, reason = "not every index type needs every method")]
        impl $name {
            #[inline(always)]
            pub const fn new(position: usize) -> Self {
                $name(position as u32)
            }

            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// Appends an item to a list, and returns its index.
            #[inline(always)]
            fn push(list: &mut Vec<$item>, item: $item) -> Self {
                list.push(item);
                Self::new(list.len() - 1)
            }
        }

        impl core::ops::Index<$name> for Vec<$item> {
            type Output = $item;

            #[inline(always)]
            fn index(&self, index: $name) -> &$item {
                &self[index.index()]
            }
        }

        impl core::ops::IndexMut<$name> for Vec<$item> {
            #[inline(always)]
            fn index_mut(&mut self, index: $name) -> &mut $item {
                &mut self[index.index()]
            }
        }
    };
}

pub(crate) use index_type;
