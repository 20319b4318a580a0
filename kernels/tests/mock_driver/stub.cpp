// The libcuda.so that a toolkit has for linking against. It is no driver.

extern "C" int cuInit(unsigned) { return 34; }
