#include <flowtally.hpp>

int main() { return flowtally::random_seed() ? 0 : 1; }
