#define F(a, ...) #a a ## b __VA_OPT__(, __VA_ARGS__) __LINE__
#if defined(A) && V > 2 || (B ? 1u << 3 : 'a') / 2
#define G F(
#elif !C
#undef F
#include "p"
#else
#error no
#endif
G x, y) /* z */ \
