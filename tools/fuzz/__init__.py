"""A coverage-guided fuzzer for the framers and decoders, under AddressSanitizer and UBSan."""
