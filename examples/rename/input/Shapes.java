class Shapes {
    int w;

    int area(int w, int h) {
        return w * h; // w stays in comments
    }

    int width() { return w; }
}
