# A growing native array. All zeros is an empty one.

cdef extern from *:
    """
    #ifdef FUZZING
    #include <sanitizer/asan_interface.h>
    #else
    #define ASAN_POISON_MEMORY_REGION(start, size)
    #define ASAN_UNPOISON_MEMORY_REGION(start, size)
    #endif
    """
    # Without these, AddressSanitizer would miss an overrun into spare capacity.
    void forbid "ASAN_POISON_MEMORY_REGION"(const char* start, size_t size) noexcept
    void permit "ASAN_UNPOISON_MEMORY_REGION"(const char* start, size_t size) noexcept


cdef struct Vector:
    char* data
    size_t size  # in bytes, as is the capacity
    size_t capacity


cdef int grow(Vector* vector, size_t extra) except -1:
    cdef size_t capacity = max(vector.size + extra, vector.capacity + vector.capacity // 2, <size_t>256)
    cdef char* data = <char*>PyMem_Realloc(vector.data, capacity)
    if data == NULL:
        raise MemoryError
    vector.data = data
    vector.capacity = capacity
    forbid(data + vector.size, capacity - vector.size)
    return 0


cdef inline void release(Vector* vector) noexcept:
    if vector.data:
        PyMem_Free(vector.data)
        vector[0] = Vector(NULL, 0, 0)


cdef inline char* reserve(Vector* vector, size_t extra) except NULL:
    """Make room at the end. Older pointers into the vector are void after this."""
    if vector.capacity - vector.size <= extra:
        grow(vector, extra + 1)
    permit(vector.data + vector.size, extra)
    return vector.data + vector.size


cdef inline int expect(Vector* vector, size_t extra) except -1:
    """Grow once rather than often. `extra` is only a guess, so it is capped."""
    extra = min(extra, <size_t>1 << 24)
    return grow(vector, extra) if vector.capacity - vector.size < extra else 0


cdef inline char* extend(Vector* vector, size_t extra) except NULL:
    cdef char* room = reserve(vector, extra)
    vector.size += extra
    return room


cdef inline int push(Vector* vector, uint32_t number) except -1:
    (<uint32_t*>extend(vector, sizeof(uint32_t)))[0] = number
    return 0


cdef inline uint32_t pop(Vector* vector) noexcept:
    vector.size -= sizeof(uint32_t)
    return (<uint32_t*>(vector.data + vector.size))[0]


cdef inline uint32_t* numbers(Vector* vector) noexcept:
    return <uint32_t*>vector.data


cdef inline size_t count_numbers(Vector* vector) noexcept:
    return vector.size // sizeof(uint32_t)
