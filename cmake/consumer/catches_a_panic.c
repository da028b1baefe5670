/* Calls planted.rs. */
#include <flowtally.h>

int main(void) { return flowtally_catches_a_panic() ? 0 : 1; }
