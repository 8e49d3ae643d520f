#include "stress/bench/output/plot.h"

#include <math.h>
#include <string.h>

enum {
    WIDTH = 800,
    HEIGHT = 400,
    LEFT = 80,
    RIGHT = 610,
    TOP = 40,
    BOTTOM = 345,
    MOST_DOTS = 16
};

/* On a logarithmic axis, these are powers of ten. */
typedef struct {
    double low;
    double high;
    double tick;
} axis;

void add_point(plot *picture, const char *name, size_t style, double x, double y) {
    size_t i = 0;
    while (i < picture->count && strcmp(picture->lines[i].name, name) != 0)
        i++;
    if (i == COUNT_OF(picture->lines) || picture->lines[i].count == MAX_RSS_SAMPLES)
        fail("no room for another point of %s", name);
    if (i == picture->count)
        picture->count++;
    series *const line = &picture->lines[i];
    line->name = name;
    line->style = style;
    line->x[line->count] = x;
    line->y[line->count++] = picture->is_logarithmic ? log10(fmax(y, 1e-3)) : y;
}

/* From 0, with a handful of ticks that are 1, 2 or 5 times a power of ten apart. */
static axis linear_axis(double most) {
    const double rough = fmax(most, 1e-3) / 7;
    const double power = pow(10, floor(log10(rough)));
    const double tick = power * (rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
    return (axis){0, tick * (floor(most / tick) + 1), tick};
}

static void fit_axes(const plot *picture, axis *x, axis *y) {
    double most_x = 0;
    double least_y = INFINITY;
    double most_y = -INFINITY;
    for (const series *line = picture->lines; line < picture->lines + picture->count; line++) {
        for (size_t i = 0; i < line->count; i++) {
            most_x = fmax(most_x, line->x[i]);
            least_y = fmin(least_y, line->y[i]);
            most_y = fmax(most_y, line->y[i]);
        }
    }
    *x = picture->x_names ? (axis){0, most_x, 1} : linear_axis(most_x);
    *y = picture->is_logarithmic ? (axis){floor(least_y), floor(most_y) + 1, 1}
                                 : linear_axis(most_y);
}

static double place(axis along, double value, double from, double to) {
    return from + (to - from) * (value - along.low) / (along.high - along.low);
}

static void write_text(FILE *out, double x, double y, const char *anchor, const char *text) {
    fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

static void write_grid(FILE *out, const plot *picture, axis x, axis y) {
    char number[32];
    for (long i = 0; i <= lround((x.high - x.low) / x.tick); i++) {
        const double value = x.low + (double)i * x.tick;
        const double at = place(x, value, LEFT, RIGHT);
        fprintf(out, "<path d=\"M%.1f %dV%d\" stroke=\"#ddd\"/>\n", at, TOP, BOTTOM);
        FORMAT(number, "%g", value);
        write_text(out, at, BOTTOM + 18, "middle", picture->x_names ? picture->x_names[i] : number);
    }
    for (long i = 0; i <= lround((y.high - y.low) / y.tick); i++) {
        const double value = y.low + (double)i * y.tick;
        const double at = place(y, value, BOTTOM, TOP);
        fprintf(out, "<path d=\"M%d %.1fH%d\" stroke=\"#ddd\"/>\n", LEFT, at, RIGHT);
        FORMAT(number, "%.9g", picture->is_logarithmic ? pow(10, value) : value);
        write_text(out, LEFT - 6, at + 4, "end", number);
    }
}

static void write_line(FILE *out, const series *line, axis x, axis y, double legend_y) {
    /* Told apart with the common kinds of colour blindness too, and by dashes past the eighth. */
    static const char *const colours[] = {"#0072b2", "#56b4e9", "#000000", "#999999",
                                          "#d55e00", "#e69f00", "#009e73", "#cc79a7"};
    const char *const colour = colours[line->style % COUNT_OF(colours)];
    fprintf(out, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%s\"%s d=\"M%d %.1fh28", colour,
            line->style == 0 ? "3" : "1.5",
            line->style < COUNT_OF(colours) ? "" : " stroke-dasharray=\"6 3\"", RIGHT + 20,
            legend_y);
    for (size_t i = 0; i < line->count; i++)
        fprintf(out, "%c%.1f %.1f", i ? 'L' : 'M', place(x, line->x[i], LEFT, RIGHT),
                place(y, line->y[i], BOTTOM, TOP));
    fputs("\"/>\n", out);
    for (size_t i = 0; line->count <= MOST_DOTS && i < line->count; i++)
        fprintf(out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.5\" fill=\"%s\"/>\n",
                place(x, line->x[i], LEFT, RIGHT), place(y, line->y[i], BOTTOM, TOP), colour);
    write_text(out, RIGHT + 54, legend_y + 4, "start", line->name);
}

void write_svg(FILE *out, const plot *picture) {
    axis x;
    axis y;
    fit_axes(picture, &x, &y);
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" width=\"%d\" "
            "font-family=\"sans-serif\" font-size=\"13\">\n<title>%s</title>\n"
            "<rect width=\"%d\" height=\"%d\" fill=\"#fff\"/>\n",
            WIDTH, HEIGHT, WIDTH, picture->title, WIDTH, HEIGHT);
    write_text(out, LEFT, TOP - 16, "start", picture->title);
    write_text(out, (LEFT + RIGHT) / 2.0, HEIGHT - 14, "middle", picture->x_label);
    fputs("<g transform=\"rotate(-90)\">", out);
    write_text(out, -(TOP + BOTTOM) / 2.0, 16, "middle", picture->y_label);
    fputs("</g>\n", out);
    write_grid(out, picture, x, y);
    for (size_t i = 0; i < picture->count; i++)
        write_line(out, &picture->lines[i], x, y, TOP + 8 + 20 * (double)i);
    fputs("</svg>\n", out);
}
