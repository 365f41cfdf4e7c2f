static volatile long total;

__attribute__((noinline)) long handle_request(int id) {
  for (int i = 0; i < 1000000; i++) total += (long)i * id;
  return total;
}

int main(void) {
  for (int id = 0; id < 50; id++) handle_request(id);
  return 0;
}
